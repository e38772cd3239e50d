model StateSpace "Products of matrices and vectors"
  parameter Real A[3, 3] = [0, 1, 0; 0, 0, 1; -6, -5, -2];
  parameter Real B[3] = {0, 0, 1};
  parameter Real C[3] = {6, 1, 0};
  Real x[3](start = {1, 0, -1}, each fixed = true);
  Real y = C*x;
equation
  der(x) = A*x + B*sin(time);
end StateSpace;
