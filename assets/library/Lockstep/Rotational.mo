within Lockstep;

package Rotational "Motion about an axis"
  connector Flange "A point at which parts are fastened together"
    Real phi(unit = "rad") "Angle";
    flow Real tau(unit = "N.m") "Torque on the part";
    annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {150, 160, 178})}));
  end Flange;

  partial model Compliant "A part without inertia between two flanges"
    Flange a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real phi(unit = "rad", start = 0) "How far b is ahead of a";
    Real tau(unit = "N.m") "Tension";
  equation
    phi = b.phi - a.phi;
    b.tau = tau;
    a.tau = -tau;
  end Compliant;

  model Fixed "Holds a flange still"
    parameter Real phi0(unit = "rad") = 0 "Angle";
    Flange flange
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  equation
    flange.phi = phi0;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-20, 0}}),
      Line(points = {{-20, -55}, {-20, 55}}),
      Line(points = {{-20, 55}, {8, 31}}),
      Line(points = {{-20, 25}, {8, 1}}),
      Line(points = {{-20, -5}, {8, -29}}),
      Line(points = {{-20, -35}, {8, -59}})}));
  end Fixed;

  model Inertia "A rigid shaft with inertia"
    parameter Real J(unit = "kg.m2", min = 0) = 1 "Moment of inertia";
    Flange a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real phi(unit = "rad", start = 0) "Angle";
    Real w(unit = "rad/s", start = 0) "Speed";
  equation
    a.phi = phi;
    b.phi = phi;
    der(phi) = w;
    J * der(w) = a.tau + b.tau;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-36, 0}}),
      Line(points = {{36, 0}, {100, 0}}),
      Rectangle(extent = {{-36, -62}, {36, 62}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "J")}));
  end Inertia;

  model Spring "A linear spring"
    extends Compliant;
    parameter Real c(unit = "N.m/rad", min = 0) = 1 "Stiffness";
    parameter Real phi0(unit = "rad") = 0 "How far b is ahead of a at rest";
  equation
    tau = c * (phi - phi0);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-60, 0}, {-50, 30}, {-30, -30}, {-10, 30}, {10, -30}, {30, 30}, {50, -30}, {60, 0}, {100, 0}})}));
  end Spring;

  model Damper "Viscous friction"
    extends Compliant;
    parameter Real d(unit = "N.m.s/rad", min = 0) = 1 "Damping";
  equation
    tau = d * der(phi);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-45, 0}}),
      Line(points = {{45, 32}, {-45, 32}, {-45, -32}, {45, -32}}),
      Line(points = {{10, -22}, {10, 22}}),
      Line(points = {{10, 0}, {100, 0}})}));
  end Damper;

  model Gear "An ideal gear"
    parameter Real ratio = 2 "Turns of a for each turn of b";
    Flange a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    a.phi = ratio * b.phi;
    ratio * a.tau + b.tau = 0;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-68, 0}}),
      Ellipse(extent = {{-68, -26}, {-16, 26}}),
      Ellipse(extent = {{-16, -46}, {76, 46}}),
      Ellipse(extent = {{-48, -6}, {-36, 6}}),
      Ellipse(extent = {{24, -6}, {36, 6}}),
      Line(points = {{76, 0}, {100, 0}})}));
  end Gear;

  model Torque "A torque that follows a signal"
    input Real u(unit = "N.m") "The torque"
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange flange
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    flange.tau = -u;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Line(points = {{35, -35}, {17, -47}, {-4, -50}, {-25, -43}, {-41, -29}, {-49, -9}, {-48, 13}, {-38, 32}, {-21, 45}, {0, 50}}),
      Polygon(points = {{32, 46}, {-2, 68}, {-4, 30}}, fillPattern = FillPattern.Solid),
      Text(extent = {{-56, -28}, {56, 28}}, textString = "τ")}));
  end Torque;

  model AngleSensor "Gives the angle as a signal"
    Flange flange
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    output Real y(unit = "rad") "The angle"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    flange.tau = 0;
    y = flange.phi;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "φ")}));
  end AngleSensor;

  model SpeedSensor "Gives the speed as a signal"
    Flange flange
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    output Real y(unit = "rad/s") "The speed"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    flange.tau = 0;
    y = der(flange.phi);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "ω")}));
  end SpeedSensor;
end Rotational;
