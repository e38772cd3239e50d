block MassSpring "A mass on a spring and a damper"
  parameter Real m(unit = "kg", min = 0.01, max = 10) = 1 "Mass";
  parameter Real c(unit = "N/m", min = 0) = 10 "Stiffness";
  parameter Real d(unit = "N.s/m", min = 0) = 0.5 "Damping";
  input Real force(unit = "N");
  output Real position(unit = "m", start = 0, fixed = true);
  output Real velocity(unit = "m/s", start = 0, fixed = true);
equation
  der(position) = velocity;
  m * der(velocity) = force - c * position - d * velocity;
end MassSpring;
