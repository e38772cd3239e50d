block Sine "A sine wave"
  parameter Real amplitude = 1 "Half the swing";
  parameter Real frequency(unit = "Hz", min = 0) = 1 "Waves in each second";
  parameter Real offset = 0 "The middle of the swing";
  output Real y;
equation
  y = offset + amplitude * sin(2 * Modelica.Constants.pi * frequency * time);
end Sine;
