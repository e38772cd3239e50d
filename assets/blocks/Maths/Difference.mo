block Difference "Subtracts one signal from another"
  input Real plus;
  input Real minus;
  output Real y;
equation
  y = plus - minus;
end Difference;
