model Polynomial "A spring whose force comes from a function with a loop"
  function horner
    input Real c[4];
    input Real x;
    output Real y;
  algorithm
    y := 0;
    for i in 1:4 loop
      y := y*x + c[i];
    end for;
  end horner;

  Real x(start = 1.5, fixed = true), v(start = 0, fixed = true);
equation
  der(x) = v;
  der(v) = -horner({2, 0.5, 1, 0}, x) - 0.1*v;
end Polynomial;
