model Sampled "A sampled PI controller on a continuous plant"
  parameter Real period = 0.2;
  Real x(start = 0, fixed = true);
  discrete Real total(start = 0, fixed = true), u(start = 0, fixed = true);
equation
  der(x) = u - 2*x;
  when sample(0.013, period) then
    total = pre(total) + period*(1 - x);
    u = 1.5*(1 - x) + 4*total;
  end when;
end Sampled;
