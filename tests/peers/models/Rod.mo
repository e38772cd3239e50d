model Rod "Heat conduction along an array, with a reduction"
  parameter Integer n = 12;
  parameter Real k = 20;
  Real T[n](each start = 20, each fixed = true);
  Real mean = sum(T)/n;
equation
  der(T[1]) = k*(100 - 2*T[1] + T[2]);
  for i in 2:n - 1 loop
    der(T[i]) = k*(T[i - 1] - 2*T[i] + T[i + 1]);
  end for;
  der(T[n]) = k*(T[n - 1] - T[n]);
end Rod;
