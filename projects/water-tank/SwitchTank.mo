model SwitchTank "The tank with an outflow, and a float switch at each of two marks"
  parameter Real minl(unit = "m", min = 0, max = 5) = 2 "Height of the lower switch";
  parameter Real maxl(unit = "m", min = 0, max = 5) = 3 "Height of the upper switch";
  parameter Real inflow(unit = "m/s", min = 0, max = 2) = 0.5 "Rise from the supply";
  parameter Real drain(unit = "1/s", min = 0, max = 2) = 0.4 "Share of the level that an open valve lets out";
  input Boolean valve "Whether the drain is open";
  output Boolean high "Becomes true when the water rises to the upper switch";
  output Boolean low "Becomes true when the water falls to the lower switch";
  output Real level(unit = "m", start = 0, fixed = true) "Height of the water";
  Real outflow(unit = "m/s") "Fall through the valve";
equation
  der(level) = inflow - outflow;
  outflow = if valve then drain * level else 0;
  high = level >= maxl;
  low = level <= minl;
end SwitchTank;
