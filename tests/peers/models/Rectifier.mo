model Rectifier "A diode in a nonlinear algebraic loop"
  Real diode(start = 0), i, load(start = 0, fixed = true);
equation
  i = 1e-6*(exp(diode/0.05) - 1);
  3*sin(6*time) = diode + 5*i + load;
  0.02*der(load) = i - load/40;
end Rectifier;
