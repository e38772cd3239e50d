model Filter "A driven RLC circuit from components"
  connector Pin
    Real v;
    flow Real i;
  end Pin;
  partial model TwoPin
    Pin p, n;
    Real v, i;
  equation
    v = p.v - n.v;
    i = p.i;
    p.i + n.i = 0;
  end TwoPin;
  model Resistor
    extends TwoPin;
    parameter Real R = 1;
  equation
    v = R*i;
  end Resistor;
  model Capacitor
    extends TwoPin(v(start = 0, fixed = true));
    parameter Real C = 1;
  equation
    C*der(v) = i;
  end Capacitor;
  model Inductor
    extends TwoPin(i(start = 0, fixed = true));
    parameter Real L = 1;
  equation
    L*der(i) = v;
  end Inductor;
  model Source
    extends TwoPin;
  equation
    v = 5*sin(3*time);
  end Source;
  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  Source source;
  Resistor series(R = 2), shunt(R = 6), load(R = 10);
  Inductor coil(L = 0.5);
  Capacitor store(C = 0.1);
  Ground ground;
equation
  connect(source.p, series.p);
  connect(series.n, shunt.p);
  connect(series.n, coil.p);
  connect(coil.n, store.p);
  connect(coil.n, load.p);
  connect(source.n, ground.p);
  connect(shunt.n, ground.p);
  connect(store.n, ground.p);
  connect(load.n, ground.p);
end Filter;
