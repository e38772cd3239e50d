within Lockstep;

package Thermal "Heat"
  connector Port "A surface through which heat flows"
    Real T(unit = "K", start = 293.15) "Temperature";
    flow Real Q(unit = "W") "Heat flow into the part";
    annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {230, 100, 80})}));
  end Port;

  model HeatCapacity "A body of one temperature"
    parameter Real C(unit = "J/K", min = 0) = 1000 "Heat capacity";
    Port port
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
    Real T(unit = "K", start = 293.15) "Temperature";
  equation
    T = port.T;
    C * der(T) = port.Q;
    annotation(Icon(graphics = {
      Ellipse(extent = {{-58, -50}, {58, 66}}),
      Text(extent = {{-64, -24}, {64, 40}}, textString = "C"),
      Line(points = {{0, -50}, {0, -100}})}));
  end HeatCapacity;

  model Conductor "Conduction or convection"
    parameter Real G(unit = "W/K", min = 0) = 10 "Conductance";
    Port a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Port b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real Q(unit = "W") "Heat flow from a to b";
  equation
    a.Q = Q;
    b.Q = -Q;
    Q = G * (a.T - b.T);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-56, 0}}),
      Line(points = {{56, 0}, {100, 0}}),
      Rectangle(extent = {{-56, -36}, {56, 36}}),
      Line(points = {{-56, -36}, {-28, 36}}),
      Line(points = {{-28, -36}, {0, 36}}),
      Line(points = {{0, -36}, {28, 36}}),
      Line(points = {{28, -36}, {56, 36}})}));
  end Conductor;

  model Radiation "Radiation between two surfaces"
    parameter Real A(unit = "m2", min = 0) = 1 "Area times emissivity";
    constant Real sigma(unit = "W/(m2.K4)") = 5.670374419e-8 "The Stefan-Boltzmann constant";
    Port a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Port b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real Q(unit = "W") "Heat flow from a to b";
  equation
    a.Q = Q;
    b.Q = -Q;
    Q = sigma * A * (a.T^4 - b.T^4);
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-56, 0}}),
      Line(points = {{56, 0}, {100, 0}}),
      Line(points = {{-56, -50}, {-56, 50}}),
      Line(points = {{56, -50}, {56, 50}}),
      Line(points = {{-40, -30}, {-20, -18}, {0, -30}, {20, -18}, {40, -30}}),
      Line(points = {{-40, 18}, {-20, 30}, {0, 18}, {20, 30}, {40, 18}})}));
  end Radiation;

  model Surroundings "A constant temperature"
    parameter Real T(unit = "K", min = 0) = 293.15 "Temperature";
    Port port
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  equation
    port.T = T;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Rectangle(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-64, -32}, {64, 32}}, textString = "T")}));
  end Surroundings;

  model Heater "A heat flow that follows a signal"
    input Real u(unit = "W") "The heat flow"
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Port port
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.Q = -u;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "Q")}));
  end Heater;

  model Thermometer "Gives the temperature as a signal"
    Port port
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    output Real y(unit = "K") "The temperature"
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.Q = 0;
    y = port.T;
    annotation(Icon(graphics = {
      Line(points = {{-100, 0}, {-50, 0}}),
      Line(points = {{50, 0}, {100, 0}}),
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "T")}));
  end Thermometer;
end Thermal;
