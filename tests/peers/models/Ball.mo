model Ball "State events with jumps"
  Real h(start = 2, fixed = true), v(start = 0, fixed = true);
  Integer bounces(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -9.81;
  when h < 0 then
    reinit(v, -0.85*pre(v));
    bounces = pre(bounces) + 1;
  end when;
end Ball;
