within Lockstep;

package Hydraulic "Liquids that do not compress"
  connector Port "An opening through which liquid flows"
    Real p(unit = "Pa", nominal = 1e4) "Pressure above the atmosphere's";
    flow Real q(unit = "m3/s", nominal = 1e-3) "Volume flow into the part";
    annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {60, 190, 200})}));
  end Port;

  partial model TwoPort "A part that holds no liquid"
    Port a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Port b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real dp(unit = "Pa", nominal = 1e4) "Pressure drop from a to b";
    Real q(unit = "m3/s", start = 0, nominal = 1e-3) "Flow from a to b";
  equation
    dp = a.p - b.p;
    a.q = q;
    b.q = -q;
  end TwoPort;

  model Reservoir "A constant pressure"
    parameter Real p(unit = "Pa") = 0 "Pressure";
    Port port
      annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  equation
    port.p = p;
    annotation(Icon(graphics = {
      Line(points = {{0, 100}, {0, -10}}),
      Line(points = {{-55, 30}, {-55, -35}, {55, -35}, {55, 30}})}));
  end Reservoir;

  model Tank "An open tank with its port at the bottom"
    parameter Real A(unit = "m2", min = 0) = 1 "Area";
    parameter Real rho(unit = "kg/m3", min = 0) = 1000 "Density";
    Port port
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
    output Real level(unit = "m", start = 0) "Height of the liquid"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    A * der(level) = port.q;
    port.p = rho * Modelica.Constants.g_n * level;
    annotation(Icon(graphics = {
      Line(points = {{-60, 70}, {-60, -50}, {60, -50}, {60, 70}}),
      Line(points = {{-60, 25}, {-30, 35}, {0, 25}, {30, 35}, {60, 25}}),
      Line(points = {{0, -50}, {0, -100}}),
      Line(points = {{60, 0}, {100, 0}})}));
  end Tank;

  model Pipe "Laminar friction"
    extends TwoPort;
    parameter Real R(unit = "Pa.s/m3", min = 0) = 1e5 "Resistance";
  equation
    dp = R * q;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-62, 0}}),
      Line(points = {{62, 0}, {100, 0}}),
      Line(points = {{-62, 26}, {-20, 14}, {20, 14}, {62, 26}, {62, -26}, {20, -14}, {-20, -14}, {-62, -26}, {-62, 26}})}));
  end Pipe;

  model Inertance "The inertia of the liquid in a long pipe"
    extends TwoPort;
    parameter Real L(unit = "Pa.s2/m3", min = 0) = 1e5 "Density times length over area";
  equation
    L * der(q) = dp;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-62, 0}}),
      Line(points = {{62, 0}, {100, 0}}),
      Rectangle(extent = {{-62, -26}, {62, 26}}),
      Text(extent = {{-44, -22}, {44, 22}}, textString = "L")}));
  end Inertance;

  model Valve "A turbulent orifice that a signal opens"
    extends TwoPort;
    parameter Real A(unit = "m2", min = 0) = 1e-3 "Effective area when fully open";
    parameter Real rho(unit = "kg/m3", min = 0) = 1000 "Density";
    parameter Real small(unit = "Pa", min = 0) = 1 "The drop below which the flow is laminar";
    input Real opening "From 0, shut, to 1"
      annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
  equation
    q = max(0, min(1, opening)) * A * sqrt(2 / rho) * dp / sqrt(sqrt(dp^2 + small^2));
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-55, 0}}),
      Line(points = {{55, 0}, {100, 0}}),
      Line(points = {{-55, 35}, {55, -35}, {55, 35}, {-55, -35}, {-55, 35}}),
      Line(points = {{0, 0}, {0, 100}})}));
  end Valve;

  model Pump "A flow from a to b that follows a signal"
    extends TwoPort;
    input Real u(unit = "m3/s") "The flow"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    q = u;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Polygon(points = {{50, 0}, {10, 24}, {10, -24}}, fillPattern = FillPattern.Solid),
      Line(points = {{0, -50}, {0, -100}})}));
  end Pump;

  model Manometer "Gives the pressure as a signal"
    Port port
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    output Real y(unit = "Pa") "The pressure"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.q = 0;
    y = port.p;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "p")}));
  end Manometer;

  model FlowMeter "Gives the flow from a to b as a signal"
    extends TwoPort;
    output Real y(unit = "m3/s") "The flow"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    dp = 0;
    y = q;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "q"),
      Line(points = {{0, -50}, {0, -100}})}));
  end FlowMeter;
end Hydraulic;
