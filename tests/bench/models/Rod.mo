model Rod "Both ends are held at zero, and it starts as the sum of its first and its seventh mode"
  constant Integer n = 1000;
  parameter Real k = (n + 1)^2;
  Real T[n](start = {sin(Modelica.Constants.pi*i/(n + 1)) + sin(7*Modelica.Constants.pi*i/(n + 1)) for i in 1:n});
equation
  der(T[1]) = k*(T[2] - 2*T[1]);
  for i in 2:n - 1 loop
    der(T[i]) = k*(T[i - 1] - 2*T[i] + T[i + 1]);
  end for;
  der(T[n]) = k*(T[n - 1] - 2*T[n]);
  annotation(experiment(StopTime = 0.5, Interval = 0.01));
end Rod;
