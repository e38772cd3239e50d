model LinearTank "A tank that fills and drains at constant rates"
  parameter Real fillRate(unit = "m/s", min = 0, max = 3) = 1 "Rise while the valve is shut";
  parameter Real drainRate(unit = "m/s", min = 0, max = 3) = 1 "Fall while the valve is open";
  input Boolean valve "Whether the drain is open";
  output Real level(unit = "m", start = 0, fixed = true) "Height of the water";
equation
  der(level) = if valve then -drainRate else fillRate;
end LinearTank;
