block Constant "A value that stays"
  parameter Real k = 1 "The value";
  output Real y;
equation
  y = k;
end Constant;
