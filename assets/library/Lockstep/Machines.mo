within Lockstep;

package Machines "Between circuits and shafts"
  model EMF "Turns current into torque and speed into voltage, without loss"
    parameter Real k(unit = "N.m/A") = 1 "Motor constant";
    Electrical.Pin p "Positive"
      annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
    Electrical.Pin n "Negative"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
    Rotational.Flange flange
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real w(unit = "rad/s") "Speed";
  equation
    w = der(flange.phi);
    p.v - n.v = k * w;
    p.i + n.i = 0;
    flange.tau = -k * p.i;
    annotation(Icon(graphics = {
      Ellipse(extent = {{-50, -50}, {50, 50}}),
      Text(extent = {{-60, -30}, {60, 30}}, textString = "k"),
      Line(points = {{0, 50}, {0, 100}}),
      Line(points = {{0, -50}, {0, -100}}),
      Line(points = {{50, 0}, {100, 0}})}));
  end EMF;

  model DCMotor "A permanent-magnet motor with its winding and its rotor"
    parameter Real k(unit = "N.m/A") = 0.05 "Motor constant";
    parameter Real R(unit = "Ohm", min = 0) = 1 "Resistance of the winding";
    parameter Real L(unit = "H", min = 0) = 0.01 "Inductance of the winding";
    parameter Real J(unit = "kg.m2", min = 0) = 1e-4 "Inertia of the rotor";
    Electrical.Pin p "Positive"
      annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
    Electrical.Pin n "Negative"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
    Rotational.Flange flange
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Electrical.Resistor resistor(final R = R);
    Electrical.Inductor inductor(final L = L);
    EMF emf(final k = k);
    Rotational.Inertia rotor(final J = J);
  equation
    connect(p, resistor.p);
    connect(resistor.n, inductor.p);
    connect(inductor.n, emf.p);
    connect(emf.n, n);
    connect(emf.flange, rotor.a);
    connect(rotor.b, flange);
    annotation(Icon(graphics = {
      Ellipse(extent = {{-56, -56}, {56, 56}}),
      Text(extent = {{-64, -32}, {64, 32}}, textString = "M"),
      Rectangle(extent = {{-18, 56}, {18, 72}}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-18, -72}, {18, -56}}, fillPattern = FillPattern.Solid),
      Line(points = {{0, 72}, {0, 100}}),
      Line(points = {{0, -72}, {0, -100}}),
      Line(points = {{56, 0}, {100, 0}})}));
  end DCMotor;
end Machines;
