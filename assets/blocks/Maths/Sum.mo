block Sum "Adds two signals"
  input Real a;
  input Real b;
  output Real y;
equation
  y = a + b;
end Sum;
