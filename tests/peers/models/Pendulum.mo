model Pendulum "In Cartesian coordinates, so of index 3"
  Real x(start = 0.6, fixed = true), y(start = -0.8), u(start = 0, fixed = true), v, tension;
equation
  der(x) = u;
  der(y) = v;
  der(u) = -tension*x;
  der(v) = -tension*y - 9.81;
  x^2 + y^2 = 1;
end Pendulum;
