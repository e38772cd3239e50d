block Step "Jumps once, at a given time"
  parameter Real at(unit = "s") = 1 "When it jumps";
  parameter Real before = 0 "The value until then";
  parameter Real after = 1 "The value from then on";
  output Real y;
equation
  y = if time >= at then after else before;
end Step;
