model OutflowTank "A tank whose outflow grows with the water that it holds"
  parameter Real inflow(unit = "m/s", min = 0, max = 2) = 0.5 "Rise from the supply";
  parameter Real drain(unit = "1/s", min = 0, max = 2) = 0.4 "Share of the level that an open valve lets out";
  input Boolean valve "Whether the drain is open";
  output Real level(unit = "m", start = 0, fixed = true) "Height of the water";
  Real outflow(unit = "m/s") "Fall through the valve";
equation
  der(level) = inflow - outflow;
  outflow = if valve then drain * level else 0;
end OutflowTank;
