block Limiter "Keeps a signal between two bounds"
  parameter Real low = -1 "The lower bound";
  parameter Real high = 1 "The upper bound";
  input Real u;
  output Real y;
equation
  y = if u > high then high elseif u < low then low else u;
end Limiter;
