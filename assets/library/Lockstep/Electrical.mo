within Lockstep;

package Electrical "Circuits"
  connector Pin "An electrical terminal"
    Real v(unit = "V") "Potential";
    flow Real i(unit = "A") "Current into the part";
    annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {86, 156, 233})}));
  end Pin;

  partial model TwoPin "A part whose current enters at p and leaves at n"
    Pin p "Positive"
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Pin n "Negative"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real v(unit = "V", start = 0) "Voltage from p to n";
    Real i(unit = "A", start = 0) "Current from p to n";
  equation
    v = p.v - n.v;
    i = p.i;
    p.i + n.i = 0;
  end TwoPin;

  model Ground "The potential zero, which every circuit needs"
    Pin p
      annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  equation
    p.v = 0;
    annotation(Icon(graphics = {
      Line(points = {{0, 100}, {0, 30}}),
      Line(points = {{-55, 30}, {55, 30}}),
      Line(points = {{-35, 5}, {35, 5}}),
      Line(points = {{-15, -20}, {15, -20}})}));
  end Ground;

  model Resistor "A linear resistor"
    extends TwoPin;
    parameter Real R(unit = "Ohm", min = 0) = 1 "Resistance";
  equation
    v = R * i;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-60, 0}}),
      Line(points = {{60, 0}, {100, 0}}),
      Rectangle(extent = {{-60, -24}, {60, 24}})}));
  end Resistor;

  model Capacitor "A linear capacitor"
    extends TwoPin;
    parameter Real C(unit = "F", min = 0) = 1 "Capacitance";
  equation
    C * der(v) = i;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-13, 0}}),
      Line(points = {{13, 0}, {100, 0}}),
      Line(points = {{-13, -48}, {-13, 48}}),
      Line(points = {{13, -48}, {13, 48}})}));
  end Capacitor;

  model Inductor "A linear inductor"
    extends TwoPin;
    parameter Real L(unit = "H", min = 0) = 1 "Inductance";
  equation
    L * der(i) = v;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-60, 0}, {-56, 17}, {-45, 24}, {-34, 17}, {-30, 0}, {-26, 17}, {-15, 24}, {-4, 17}, {0, 0}, {4, 17}, {15, 24}, {26, 17}, {30, 0}, {34, 17}, {45, 24}, {56, 17}, {60, 0}, {100, 0}})}));
  end Inductor;

  model Diode "Conducts from p to n, and hardly at all the other way"
    extends TwoPin;
    parameter Real Ron(unit = "Ohm", min = 0) = 1e-3 "Resistance while it conducts";
    parameter Real Goff(unit = "S", min = 0) = 1e-6 "Conductance while it blocks";
  equation
    i = if v > 0 then v / Ron else Goff * v;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-32, 0}}),
      Line(points = {{32, 0}, {100, 0}}),
      Polygon(points = {{-32, 36}, {32, 0}, {-32, -36}}),
      Line(points = {{32, -36}, {32, 36}})}));
  end Diode;

  model Switch "Conducts while its input is true"
    extends TwoPin;
    parameter Real Ron(unit = "Ohm", min = 0) = 1e-3 "Resistance while closed";
    parameter Real Goff(unit = "S", min = 0) = 1e-6 "Conductance while open";
    input Boolean closed
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    i = if closed then v / Ron else Goff * v;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-40, 0}, {36, 40}}),
      Line(points = {{40, 0}, {100, 0}}),
      Line(points = {{0, -20}, {0, -100}})}));
  end Switch;

  model Battery "A constant voltage"
    extends TwoPin;
    parameter Real V(unit = "V") = 1 "Voltage";
  equation
    v = V;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-12, 0}}),
      Line(points = {{12, 0}, {100, 0}}),
      Line(points = {{-12, -52}, {-12, 52}}),
      Line(points = {{12, -26}, {12, 26}})}));
  end Battery;

  model VoltageSource "A voltage that follows a signal"
    extends TwoPin;
    input Real u(unit = "V") "The voltage"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    v = u;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Line(points = {{0, -50}, {0, -100}}),
      Line(points = {{-34, 0}, {-10, 0}}),
      Line(points = {{-22, -12}, {-22, 12}}),
      Line(points = {{22, -12}, {22, 12}})}));
  end VoltageSource;

  model CurrentSource "A current from p to n that follows a signal"
    extends TwoPin;
    input Real u(unit = "A") "The current"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    i = u;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Line(points = {{0, -50}, {0, -100}}),
      Line(points = {{-30, 0}, {10, 0}}),
      Polygon(points = {{32, 0}, {8, 14}, {8, -14}}, fillPattern = FillPattern.Solid)}));
  end CurrentSource;

  model Voltmeter "Gives the voltage from p to n as a signal"
    extends TwoPin;
    output Real y(unit = "V") "The voltage"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    i = 0;
    y = v;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "V"),
      Line(points = {{0, -50}, {0, -100}})}));
  end Voltmeter;

  model Ammeter "Gives the current from p to n as a signal"
    extends TwoPin;
    output Real y(unit = "A") "The current"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    v = 0;
    y = i;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "A"),
      Line(points = {{0, -50}, {0, -100}})}));
  end Ammeter;
end Electrical;
