model Train "A tram on a fixed route. It is a point, and brakes while it is on the segment of a red signal"
  parameter Integer fixed_route(min = 0, max = Track.routes) = 0 "Its route, or 0 for no tram";
  parameter Real max_speed(unit = "m/s", min = 0, max = 15) = 4.16 "Speed on a clear line";
  parameter Real start_speed(unit = "m/s", min = 0, max = 15) = 0 "Speed at the start";
  parameter Real acceleration(unit = "m/s2", min = 0.05, max = 2) = 0.25;
  parameter Real deceleration(unit = "m/s2", min = 0.05, max = 3) = 1.4;
  parameter Real request_time(unit = "s", min = 0, max = 60) = 0 "When it begins to ask for its route";
  parameter Boolean four_bits = false "Whether it asks as published, with one bit for both V1Q2 and V1Q3";

  input Integer signals "A bit for each signal: 1 is green";
  input Integer switches "A bit for each point: 1 is diverging";
  output Integer track_segment(start = Track.first(fixed_route), fixed = true) "0 is outside, and -1 derailed";
  output Integer telecommand "The bit of its request, while it is at its station";

  Real position(unit = "m", start = 0, fixed = true) "How far it has come on its segment";
  Real speed(unit = "m/s", start = if fixed_route == 0 then 0 else start_speed, fixed = true);
  Real set_point(unit = "m/s") "The speed that the driver aims at";
  Boolean backward "Whether it runs against the direction in which the track is drawn";
  Boolean on_route "Whether it is on a segment of its own route, or outside";
protected
  constant Integer published_bit[5] = {4, 3, 1, 3, 2};
  constant Real tolerance(unit = "m/s") = 1e-7;
  Integer signal "The signal ahead, or 0";
  Boolean too_slow, too_fast;
initial equation
  assert(fixed_route >= 0 and fixed_route <= Track.routes, "the track has no such route");
equation
  backward = not Track.isForward(fixed_route);
  on_route = track_segment == 0 or Track.isOnRoute(fixed_route, track_segment);
  telecommand =
    if track_segment <> Track.first(fixed_route) or fixed_route == 0 or time < request_time then 0
    else Track.weight(if four_bits then published_bit[min(max(fixed_route, 1), 5)] else fixed_route);

  signal = Track.signal(track_segment, not backward);
  set_point = if track_segment <= 0 or signal > 0 and not Track.bit(signals, signal) then 0 else max_speed;
  too_slow = speed < set_point - tolerance;
  too_fast = speed > set_point + tolerance;
  der(speed) = if too_slow then acceleration elseif too_fast then -deceleration else 0;
  der(position) = speed;

  // The speed snaps to the set-point, so that nothing chatters around it. A tram that is off the track stops dead.
  when {not too_slow and not too_fast, track_segment <= 0} then
    reinit(speed, set_point);
  end when;

  when pre(track_segment) > 0 and position >= Track.length(pre(track_segment)) then
    track_segment = Track.next(pre(track_segment), not backward, pre(switches));
    reinit(position, 0);
  end when;
end Train;
