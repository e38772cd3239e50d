model Drive "Two inertias on a rigid gear, which leaves one of them no state, and a spring to a third"
  connector Flange
    Real phi;
    flow Real tau;
  end Flange;
  model Inertia
    parameter Real J = 1;
    Flange a, b;
    Real phi, w;
  equation
    a.phi = phi;
    b.phi = phi;
    der(phi) = w;
    J*der(w) = a.tau + b.tau;
  end Inertia;
  model Gear
    parameter Real ratio = 1;
    Flange a, b;
  equation
    a.phi = ratio*b.phi;
    ratio*a.tau + b.tau = 0;
  end Gear;
  model Spring
    parameter Real c = 1;
    Flange a, b;
  equation
    b.tau = c*(b.phi - a.phi);
    a.tau + b.tau = 0;
  end Spring;
  model Torque
    Flange b;
  equation
    b.tau = -cos(2*time);
  end Torque;

  Torque torque;
  Inertia rotor(J = 0.1), wheel(J = 2, phi(start = 0, fixed = true), w(start = 1, fixed = true));
  Inertia load(J = 3, phi(start = 0.2, fixed = true), w(start = 0, fixed = true));
  Gear gear(ratio = 4);
  Spring shaft(c = 30);
equation
  connect(torque.b, rotor.a);
  connect(rotor.b, gear.a);
  connect(gear.b, wheel.a);
  connect(wheel.b, shaft.a);
  connect(shaft.b, load.a);
end Drive;
