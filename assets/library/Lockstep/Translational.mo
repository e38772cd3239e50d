within Lockstep;

package Translational "Motion along a line"
  connector Flange "A point at which parts are fastened together"
    Real s(unit = "m") "Position";
    flow Real f(unit = "N") "Force on the part";
    annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {120, 180, 70})}));
  end Flange;

  partial model Compliant "A part without inertia between two flanges"
    Flange a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real s(unit = "m", start = 0) "How far b is ahead of a";
    Real f(unit = "N") "Tension";
  equation
    s = b.s - a.s;
    b.f = f;
    a.f = -f;
  end Compliant;

  model Fixed "Holds a flange still"
    parameter Real s0(unit = "m") = 0 "Position";
    Flange flange
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  equation
    flange.s = s0;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-20, 0}}),
      Line(points = {{-20, -55}, {-20, 55}}),
      Line(points = {{-20, 55}, {8, 31}}),
      Line(points = {{-20, 25}, {8, 1}}),
      Line(points = {{-20, -5}, {8, -29}}),
      Line(points = {{-20, -35}, {8, -59}})}));
  end Fixed;

  model Mass "A rigid mass"
    parameter Real m(unit = "kg", min = 0) = 1 "Mass";
    Flange a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real s(unit = "m", start = 0) "Position";
    Real v(unit = "m/s", start = 0) "Speed";
  equation
    a.s = s;
    b.s = s;
    der(s) = v;
    m * der(v) = a.f + b.f;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-52, 0}}),
      Line(points = {{52, 0}, {100, 0}}),
      Rectangle(extent = {{-52, -45}, {52, 45}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "m")}));
  end Mass;

  model Spring "A linear spring"
    extends Compliant;
    parameter Real c(unit = "N/m", min = 0) = 1 "Stiffness";
    parameter Real s0(unit = "m") = 0 "How far b is ahead of a at rest";
  equation
    f = c * (s - s0);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-60, 0}, {-50, 30}, {-30, -30}, {-10, 30}, {10, -30}, {30, 30}, {50, -30}, {60, 0}, {100, 0}})}));
  end Spring;

  model Damper "Viscous friction"
    extends Compliant;
    parameter Real d(unit = "N.s/m", min = 0) = 1 "Damping";
  equation
    f = d * der(s);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-45, 0}}),
      Line(points = {{45, 32}, {-45, 32}, {-45, -32}, {45, -32}}),
      Line(points = {{10, -22}, {10, 22}}),
      Line(points = {{10, 0}, {100, 0}})}));
  end Damper;

  model Force "A force that follows a signal"
    input Real u(unit = "N") "The force"
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Flange flange
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    flange.f = -u;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-60, 0}}),
      Polygon(points = {{-60, 18}, {20, 18}, {20, 42}, {80, 0}, {20, -42}, {20, -18}, {-60, -18}}),
      Line(points = {{80, 0}, {100, 0}})}));
  end Force;

  model PositionSensor "Gives the position as a signal"
    Flange flange
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    output Real y(unit = "m") "The position"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    flange.f = 0;
    y = flange.s;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "s")}));
  end PositionSensor;

  model SpeedSensor "Gives the speed as a signal"
    Flange flange
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    output Real y(unit = "m/s") "The speed"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    flange.f = 0;
    y = der(flange.s);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "v")}));
  end SpeedSensor;
end Translational;
