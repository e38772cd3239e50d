model VanDerPol
  parameter Real mu = 1;
  Real x(start = 2, fixed = true);
  Real v(start = 0, fixed = true);
equation
  der(x) = v;
  der(v) = mu*(1 - x*x)*v - x;
  annotation(experiment(StopTime = 100, Interval = 0.2));
end VanDerPol;
