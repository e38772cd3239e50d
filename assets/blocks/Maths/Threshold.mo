block Threshold "True while a signal is above a level"
  parameter Real level = 0 "Where it switches";
  input Real u;
  output Boolean above;
equation
  above = u > level;
end Threshold;
