block Switch "Turns a Boolean into one of two numbers"
  parameter Real whenTrue = 1 "The value while on";
  parameter Real whenFalse = 0 "The value while off";
  input Boolean on;
  output Real y;
equation
  y = if on then whenTrue else whenFalse;
end Switch;
