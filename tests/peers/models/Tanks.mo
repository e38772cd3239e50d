model Tanks "Records as parameters, and a start in the steady state"
  record Tank
    Real area;
    Real outlet;
  end Tank;

  parameter Tank upper(area = 2, outlet = 0.8), lower(area = 1, outlet = 0.5);
  Real first(start = 1), second(start = 1);
  Real inflow = if time < 0.53 then 1 else 1.6;
initial equation
  der(first) = 0;
  der(second) = 0;
equation
  upper.area*der(first) = inflow - upper.outlet*sqrt(first);
  lower.area*der(second) = upper.outlet*sqrt(first) - lower.outlet*sqrt(second);
end Tanks;
