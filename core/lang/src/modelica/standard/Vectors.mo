package Vectors
  function length
    input Real v[:];
    output Real result = sqrt(v*v);
  end length;

  function norm
    input Real v[:];
    input Real p = 2;
    output Real result = if p == 2 then sqrt(v*v) elseif p >= Modelica.Constants.inf then max(abs(v))
      else sum(abs(v).^p)^(1/p);
  end norm;

  function reverse
    input Real v[:];
    output Real result[size(v, 1)] = v[end:-1:1];
  end reverse;
end Vectors;
