model Thermostat "Hysteresis"
  Real T(start = 17, fixed = true);
  Boolean heating(start = true, fixed = true);
equation
  der(T) = (if heating then 12 else 0) - 0.8*(T - 10);
  when T > 21 then
    heating = false;
  elsewhen T < 19 then
    heating = true;
  end when;
end Thermostat;
