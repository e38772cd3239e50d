model Limiter "A controller with saturation, written as an algorithm"
  Real x(start = 0, fixed = true), integral(start = 0, fixed = true);
  Real wish = 4*(1 - x) + 3*integral;
  Real u;
algorithm
  u := wish;
  if wish > 1.5 then
    u := 1.5;
  elseif wish < -1.5 then
    u := -1.5;
  end if;
equation
  der(integral) = 1 - x;
  der(x) = u - x;
end Limiter;
