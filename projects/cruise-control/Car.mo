model Car "A car that the engine pushes against the air and the hill"
  parameter Real mass(unit = "kg", min = 500, max = 3000) = 1200 "With its load";
  parameter Real thrust(unit = "N", min = 0, max = 8000) = 4000 "Force at full throttle";
  parameter Real drag(unit = "kg/m", min = 0, max = 2) = 0.6 "Air resistance for each unit of squared speed";
  constant Real g(unit = "m/s2") = 9.81;
  input Real slope "Rise for each metre of road";
  input Real throttle "From 0 to 1";
  output Real speed(unit = "m/s", start = 24, fixed = true);
equation
  mass * der(speed) = thrust * throttle - drag * speed * abs(speed) - mass * g * slope;
end Car;
