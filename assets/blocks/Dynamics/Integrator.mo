block Integrator "Accumulates a signal over time"
  input Real u;
  output Real y(start = 0, fixed = true);
equation
  der(y) = u;
end Integrator;
