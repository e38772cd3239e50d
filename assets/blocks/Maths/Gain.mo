block Gain "Multiplies by a constant"
  parameter Real k = 2 "The factor";
  input Real u;
  output Real y;
equation
  y = k * u;
end Gain;
