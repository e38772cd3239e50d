package Track "The project's track. Segment 0 is outside, and segment -1 is off the rails"
  constant Integer segments = $segments$ "The highest id of a segment";
  constant Integer points = $points$ "The highest id of a point";
  constant Integer signals = $signals$ "The highest id of a signal";
  constant Integer routes = $routes$ "The highest id of a route";

  function weight "What a point, a signal or anything else with this id adds to a packed integer, or 0"
    input Integer id;
    output Integer value;
  algorithm
    value := if id < 1 then 0 else integer(2 ^ (id - 1) + 0.25);
  end weight;

  function bit "Whether the bit of this id is 1"
    input Integer packed;
    input Integer id;
    output Boolean isOne;
  algorithm
    isOne := id >= 1 and mod(floor(packed / 2 ^ (id - 1)), 2) > 0.5;
  end bit;

  function length "Of a segment in metres, or 0"
    input Integer segment;
    output Real metres(unit = "m");
  algorithm
    metres := lengths[row(segment, segments)];
  end length;

  function next "The segment after this one: 0 if a train leaves there, and -1 if it derails"
    input Integer segment;
    input Boolean forward;
    input Integer packedPoints "1 is diverging";
    output Integer following;
  protected
    Integer i = way(segment, forward);
  algorithm
    following := if segment == 0 then 0 elseif bit(packedPoints, pointAhead[i]) then whenDiverging[i] else whenStraight[i];
  end next;

  function signal "The signal at which a train leaves a segment, or 0"
    input Integer segment;
    input Boolean forward;
    output Integer id;
  algorithm
    id := signalAhead[way(segment, forward)];
  end signal;

  function first "The segment on which a route begins, or 0"
    input Integer route;
    output Integer segment;
  algorithm
    segment := firsts[row(route, routes)];
  end first;

  function last "The segment on which a route ends, or 0"
    input Integer route;
    output Integer segment;
  algorithm
    segment := lasts[row(route, routes)];
  end last;

  function isForward "Whether a route runs in the direction in which its segments are drawn"
    input Integer route;
    output Boolean forward;
  algorithm
    forward := forwards[row(route, routes)];
  end isForward;

  function routeSize "How many segments a route has"
    input Integer route;
    output Integer count;
  algorithm
    count := sizes[row(route, routes)];
  end routeSize;

  function routeSegment "The segments of a route, counted from 1 in the order of travel, or 0"
    input Integer route;
    input Integer index;
    output Integer segment;
  algorithm
    segment := stops[if index >= 1 and index <= routeSize(route) then offsets[row(route, routes)] + index else size(stops, 1)];
  end routeSegment;

  function isOnRoute
    input Integer route;
    input Integer segment;
    output Boolean isOn;
  protected
    Integer index = 1;
  algorithm
    isOn := false;
    while index <= routeSize(route) and not isOn loop
      isOn := routeSegment(route, index) == segment;
      index := index + 1;
    end while;
  end isOnRoute;

  function routePoint "How a route needs a point: 0 straight, 1 diverging, or -1 if it does not pass it"
    input Integer route;
    input Integer point;
    output Integer position;
  protected
    Integer i = row(route, routes);
  algorithm
    position := if bit(needsDiverging[i], point) then 1 elseif bit(needsStraight[i], point) then 0 else -1;
  end routePoint;

protected
  function row "The last row of each table is for ids that do not exist"
    input Integer id;
    input Integer highest;
    output Integer i;
  algorithm
    i := if id >= 1 and id <= highest then id else highest + 1;
  end row;

  function way
    input Integer segment;
    input Boolean forward;
    output Integer i;
  algorithm
    i := 2 * row(segment, segments) - (if forward then 1 else 0);
  end way;

  // By segment
  constant Real lengths[:] = {$lengths$};

  // By segment, forward and then backward
  constant Integer pointAhead[:] = {$pointAhead$};
  constant Integer whenStraight[:] = {$whenStraight$};
  constant Integer whenDiverging[:] = {$whenDiverging$};
  constant Integer signalAhead[:] = {$signalAhead$};

  // By route
  constant Integer firsts[:] = {$firsts$};
  constant Integer lasts[:] = {$lasts$};
  constant Boolean forwards[:] = {$forwards$};
  constant Integer needsStraight[:] = {$needsStraight$};
  constant Integer needsDiverging[:] = {$needsDiverging$};
  constant Integer sizes[:] = {$sizes$};
  constant Integer offsets[:] = {$offsets$};

  // The segments of one route after another
  constant Integer stops[:] = {$stops$};
end Track;
