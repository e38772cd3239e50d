//! The built-in functions, and the names from the standard library that need no library to be installed.

use std::f64::consts::{E, PI};

use lockstep_ir::{Binary, Function};
use lockstep_model::Type;

/// From reals to a real, both built in and in `Modelica.Math`.
pub const ELEMENTARY: [(&str, Function); 13] = [
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("log", Function::Log),
    ("log10", Function::Log10),
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("asin", Function::Asin),
    ("acos", Function::Acos),
    ("atan", Function::Atan),
    ("sinh", Function::Sinh),
    ("cosh", Function::Cosh),
    ("tanh", Function::Tanh),
];

pub const BINARY: [(&str, Binary); 6] = [
    ("atan2", Binary::Atan2),
    ("min", Binary::Min),
    ("max", Binary::Max),
    ("div", Binary::Quotient),
    ("mod", Binary::Modulo),
    ("rem", Binary::Remainder),
];

const OPERATORS: &str =
    "abs sign floor ceil integer pre edge change sample noEvent smooth homotopy semiLinear reinit assert terminate";

/// Built into the language, but refused.
pub const UNSUPPORTED: &str = "delay terminal cardinality inStream actualStream spatialDistribution getInstanceName \
    size ndims sum product zeros ones fill identity diagonal linspace scalar vector matrix transpose outerProduct \
    symmetric cross skew cat array Clock previous hold subSample superSample shiftSample backSample noClock interval \
    firstTick transition initialState activeState ticksInState timeInState pure";

pub fn functions() -> impl Iterator<Item = &'static str> {
    ELEMENTARY.iter().map(|it| it.0).chain(BINARY.iter().map(|it| it.0)).chain(OPERATORS.split(' '))
}

/// As in version 4 of the standard library.
const CONSTANTS: [(&str, f64); 22] = [
    ("pi", PI),
    ("e", E),
    ("D2R", PI / 180.0),
    ("R2D", 180.0 / PI),
    ("gamma", 0.577_215_664_901_532_9),
    ("eps", 1e-15),
    ("small", 1e-60),
    ("inf", 1e60),
    ("c", 299_792_458.0),
    ("g_n", 9.806_65),
    ("G", 6.674_30e-11),
    ("q", 1.602_176_634e-19),
    ("h", 6.626_070_15e-34),
    ("k", 1.380_649e-23),
    ("N_A", 6.022_140_76e23),
    ("F", 1.602_176_634e-19 * 6.022_140_76e23),
    ("R", 1.380_649e-23 * 6.022_140_76e23),
    ("sigma", 5.670_374_419_184_429e-8),
    ("mu_0", 1.256_637_062_12e-6),
    ("epsilon_0", 8.854_187_812_8e-12),
    ("T_zero", -273.15),
    ("Integer_inf", 2_147_483_647.0),
];

/// Each unit, with the types that have it.
const UNITS: &str = "rad Angle; sr SolidAngle; m Length Position Distance Height Breadth Thickness Radius Diameter \
    PathLength Wavelength; m2 Area; m3 Volume; s Time Duration Period; rad/s AngularVelocity AngularFrequency; \
    rad/s2 AngularAcceleration; m/s Velocity; m/s2 Acceleration; m/s3 Jerk; Hz Frequency; kg Mass; kg/m3 Density; \
    m3/kg SpecificVolume; kg.m/s Momentum; N.s Impulse; kg.m2/s AngularMomentum; kg.m2 Inertia MomentOfInertia; \
    N Force Weight; N.m Torque; N/m TranslationalSpringConstant; N.s/m TranslationalDampingConstant; \
    N.m/rad RotationalSpringConstant; N.m.s/rad RotationalDampingConstant; N.m/A ElectricalTorqueConstant; \
    Pa Pressure AbsolutePressure PressureDifference Stress BulkModulus; Pa.s DynamicViscosity; \
    m2/s KinematicViscosity; J Energy Work Heat Enthalpy InternalEnergy KineticEnergy PotentialEnergy; \
    W Power HeatFlowRate EnthalpyFlowRate ActivePower; kg/s MassFlowRate; m3/s VolumeFlowRate; \
    K Temperature ThermodynamicTemperature TemperatureDifference; W/m2 HeatFlux; W/(m.K) ThermalConductivity; \
    W/(m2.K) CoefficientOfHeatTransfer; K/W ThermalResistance; W/K ThermalConductance; J/K HeatCapacity Entropy; \
    J/(kg.K) SpecificHeatCapacity SpecificEntropy; J/kg SpecificEnergy SpecificEnthalpy; \
    1/K LinearTemperatureCoefficient; A Current ElectricCurrent; C Charge ElectricCharge; \
    V Voltage ElectricPotential PotentialDifference; F Capacitance; H Inductance; Ohm Resistance Impedance Reactance; \
    S Conductance Admittance; Ohm.m Resistivity; S/m Conductivity; Wb MagneticFlux; T MagneticFluxDensity; \
    A/m MagneticFieldStrength; mol AmountOfSubstance; kg/mol MolarMass; mol/m3 Concentration; mol/s MolarFlowRate; \
    1 Efficiency CoefficientOfFriction MassFraction MoleFraction Emissivity PerUnit DimensionlessRatio";

const PORTS: [(&str, Type); 3] = [("Real", Type::Real), ("Integer", Type::Integer), ("Boolean", Type::Boolean)];

#[derive(Clone, Debug)]
pub enum Item {
    Package,
    Constant(f64, Type),
    /// The built-in function of this name.
    Function(&'static str),
    Type {
        ty: Type,
        unit: &'static str,
        direction: Option<&'static str>,
    },
}

/// What a package of the standard library holds.
pub fn members(package: &str) -> Vec<(String, Item)> {
    let packages = |names: &str| names.split(' ').map(|name| (name.to_owned(), Item::Package)).collect();
    match package {
        "Modelica" => packages("Blocks Constants Math SIunits Units"),
        "Modelica.Blocks" => packages("Interfaces"),
        "Modelica.Units" => packages("SI"),
        "Modelica.Constants" => {
            let ty = |name: &str| if name.starts_with("Integer") { Type::Integer } else { Type::Real };
            CONSTANTS.iter().map(|&(name, value)| (name.to_owned(), Item::Constant(value, ty(name)))).collect()
        }
        "Modelica.Math" => {
            let names = ELEMENTARY[1..].iter().map(|it| it.0).chain(["atan2", "asinh", "acosh"]);
            names.map(|name| (name.to_owned(), Item::Function(name))).collect()
        }
        "Modelica.Units.SI" | "Modelica.SIunits" => {
            let group = |group: &'static str| {
                let (unit, names) = group.split_once(' ').unwrap_or_default();
                names
                    .split(' ')
                    .map(move |name| (name.to_owned(), Item::Type { ty: Type::Real, unit, direction: None }))
            };
            UNITS.split("; ").flat_map(group).collect()
        }
        "Modelica.Blocks.Interfaces" => {
            let pair = |(name, ty): (&'static str, Type)| {
                [("Input", "input"), ("Output", "output")].map(|(suffix, direction)| {
                    (format!("{name}{suffix}"), Item::Type { ty: ty.clone(), unit: "", direction: Some(direction) })
                })
            };
            PORTS.into_iter().flat_map(pair).collect()
        }
        _ => Vec::new(),
    }
}

/// A predefined enumeration.
pub fn enumeration(name: &str) -> Option<Type> {
    let literals = match name {
        "AssertionLevel" => "warning error",
        "StateSelect" => "never avoid default prefer always",
        _ => return None,
    };
    Some(Type::Enumeration(literals.split(' ').map(str::to_owned).zip(1..).collect()))
}

/// The names that every scope sees.
pub fn predefined(name: &str) -> Option<Item> {
    let ty = match name {
        "Modelica" => return Some(Item::Package),
        "String" => Type::String,
        _ => enumeration(name).or_else(|| Some(PORTS.into_iter().find(|(known, _)| *known == name)?.1))?,
    };
    Some(Item::Type { ty, unit: "", direction: None })
}
