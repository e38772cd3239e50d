model Road "Level at first, and then uphill"
  parameter Real hillAt(unit = "s", min = 0, max = 20) = 10 "When the hill begins";
  parameter Real grade(min = 0, max = 0.25) = 0.1 "How steep it is";
  output Real slope "Rise for each metre of road";
equation
  slope = if time >= hillAt then grade else 0;
end Road;
