block FirstOrder "A lag, or low-pass filter"
  parameter Real k = 1 "Gain at rest";
  parameter Real T(unit = "s", min = 0.001, max = 10) = 1 "Time constant";
  input Real u;
  output Real y(start = 0, fixed = true);
equation
  T * der(y) = k * u - y;
end FirstOrder;
