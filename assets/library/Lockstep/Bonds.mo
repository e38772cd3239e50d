within Lockstep;

package Bonds "Bond graphs"
  connector In "Where a half arrow ends"
    Real e "Effort";
    flow Real f "Flow into the element, whichever way the half arrow points";
    annotation(__Lockstep_bond = "in");
  end In;

  connector Out "Where a half arrow starts"
    Real e "Effort";
    flow Real f "Flow into the element, whichever way the half arrow points";
    annotation(__Lockstep_bond = "out");
  end Out;

  model Se "Effort source, constant"
    parameter Real e = 1 "Effort";
    Out port
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.e = e;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "Se")}));
  end Se;

  model Sf "Flow source, constant"
    parameter Real f = 1 "Flow";
    Out port
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.f = -f;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "Sf")}));
  end Sf;

  model MSe "Effort source that follows a signal"
    input Real e "The effort"
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Out port
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.e = e;
    annotation(Icon(graphics = {
      Text(extent = {{-70, -35}, {70, 35}}, textString = "MSe")}));
  end MSe;

  model MSf "Flow source that follows a signal"
    input Real f "The flow"
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Out port
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    port.f = -f;
    annotation(Icon(graphics = {
      Text(extent = {{-70, -35}, {70, 35}}, textString = "MSf")}));
  end MSf;

  model R "Resistance: the effort is R times the flow"
    parameter Real R(min = 0) = 1 "Resistance";
    In port
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  equation
    port.e = R * port.f;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "R")}));
  end R;

  model C "Compliance: stores displacement, as a capacitor or a spring does"
    parameter Real C(min = 0) = 1 "Compliance";
    In port
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Real e(start = 0) "Effort";
  equation
    e = port.e;
    C * der(e) = port.f;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "C")}));
  end C;

  model I "Inertia: stores momentum, as an inductor or a mass does"
    parameter Real I(min = 0) = 1 "Inertia";
    In port
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Real f(start = 0) "Flow";
  equation
    f = port.f;
    I * der(f) = port.e;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "I")}));
  end I;

  model TF "Transformer: the effort at a is m times that at b"
    parameter Real m = 1 "Modulus";
    In a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Out b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    a.e = m * b.e;
    -b.f = m * a.f;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "TF")}));
  end TF;

  model GY "Gyrator: each effort is r times the other flow"
    parameter Real r = 1 "Modulus";
    In a
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Out b
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  equation
    a.e = -r * b.f;
    b.e = r * a.f;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "GY")}));
  end GY;

  model Zero "0 junction: one effort, and flows that balance"
    parameter Integer nIn = 0 "Bonds that point at it" annotation(Dialog(connectorSizing = true));
    parameter Integer nOut = 0 "Bonds that point away" annotation(Dialog(connectorSizing = true));
    In ins[nIn]
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Out outs[nOut]
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real e "The common effort";
  equation
    ins.e = fill(e, nIn);
    outs.e = fill(e, nOut);
    sum(ins.f) + sum(outs.f) = 0;
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "0")}));
  end Zero;

  model One "1 junction: one flow, and efforts that balance"
    parameter Integer nIn = 0 "Bonds that point at it" annotation(Dialog(connectorSizing = true));
    parameter Integer nOut = 0 "Bonds that point away" annotation(Dialog(connectorSizing = true));
    In ins[nIn]
      annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Out outs[nOut]
      annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real f "The common flow";
  equation
    ins.f = fill(f, nIn);
    outs.f = fill(-f, nOut);
    sum(ins.e) = sum(outs.e);
    annotation(Icon(graphics = {
      Text(extent = {{-120, -60}, {120, 60}}, textString = "1")}));
  end One;
end Bonds;
