model Block "A first-order lag"
  parameter Real T(unit = "s", min = 0.01, max = 10) = 1 "Time constant";
  input Real u "What drives it";
  output Real y(start = 0, fixed = true) "What it does";
equation
  T * der(y) = u - y;
end Block;
