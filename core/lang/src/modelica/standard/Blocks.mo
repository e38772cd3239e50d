package Blocks
  package Icons
    partial block Block end Block;
    partial block BooleanBlock end BooleanBlock;
    partial block DiscreteBlock end DiscreteBlock;
    partial block IntegerBlock end IntegerBlock;
    partial block PartialBooleanBlock end PartialBooleanBlock;
  end Icons;

  package Types
    type Init = enumeration(NoInit, SteadyState, InitialState, InitialOutput);
  end Types;

  package Interfaces
    connector RealInput = input Real;
    connector RealOutput = output Real;
    connector IntegerInput = input Integer;
    connector IntegerOutput = output Integer;
    connector BooleanInput = input Boolean;
    connector BooleanOutput = output Boolean;
    connector RealVectorInput = input Real;
    connector RealVectorOutput = output Real;
    connector IntegerVectorInput = input Integer;
    connector BooleanVectorInput = input Boolean;

    partial block BlockIcon end BlockIcon;
    partial block SO RealOutput y; end SO;
    partial block SISO RealInput u; RealOutput y; end SISO;
    partial block SI2SO RealInput u1, u2; RealOutput y; end SI2SO;
    partial block MO parameter Integer nout = 1; RealOutput y[nout]; end MO;
    partial block SIMO parameter Integer nout = 1; RealInput u; RealOutput y[nout]; end SIMO;
    partial block MISO parameter Integer nin = 1; RealInput u[nin]; RealOutput y; end MISO;
    partial block MIMO parameter Integer nin = 1, nout = 1; RealInput u[nin]; RealOutput y[nout]; end MIMO;
    partial block MIMOs parameter Integer n = 1; RealInput u[n]; RealOutput y[n]; end MIMOs;
    partial block SVcontrol RealInput u_s, u_m; RealOutput y; end SVcontrol;
    partial block SignalSource extends SO; parameter Real offset = 0, startTime(unit = "s") = 0; end SignalSource;
    partial block BooleanSISO BooleanInput u; BooleanOutput y; end BooleanSISO;
    partial block BooleanSignalSource BooleanOutput y; end BooleanSignalSource;
    partial block IntegerSO IntegerOutput y; end IntegerSO;
  end Interfaces;
end Blocks;
