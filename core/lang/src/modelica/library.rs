//! The built-in functions, and the names from the standard library that need no library to be installed.

use std::sync::LazyLock;

use lockstep_ir::{Binary, Function};

use crate::Source;

/// From a real to a real.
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

const OPERATORS: &str = "abs sign floor ceil integer pre edge change sample delay noEvent smooth homotopy semiLinear \
    reinit assert terminate size ndims sum product zeros ones fill identity diagonal linspace scalar vector matrix \
    transpose outerProduct symmetric cross skew cat array";

/// Built into the language, but refused.
pub const UNSUPPORTED: &str = "terminal cardinality inStream actualStream spatialDistribution getInstanceName Clock \
    previous hold subSample superSample shiftSample backSample noClock interval firstTick transition initialState \
    activeState ticksInState timeInState pure rooted Connections ExternalObject";

pub fn functions() -> impl Iterator<Item = &'static str> {
    ELEMENTARY.iter().map(|it| it.0).chain(BINARY.iter().map(|it| it.0)).chain(OPERATORS.split(' '))
}

pub fn is_function(name: &str) -> bool {
    static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| functions().collect());
    NAMES.contains(&name)
}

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
    K TemperatureDifference; W/m2 HeatFlux; W/(m.K) ThermalConductivity; \
    W/(m2.K) CoefficientOfHeatTransfer; K/W ThermalResistance; W/K ThermalConductance; J/K HeatCapacity Entropy; \
    J/(kg.K) SpecificHeatCapacity SpecificEntropy; J/kg SpecificEnergy SpecificEnthalpy; \
    1/K LinearTemperatureCoefficient; A Current ElectricCurrent; C Charge ElectricCharge; \
    V Voltage ElectricPotential PotentialDifference; F Capacitance; H Inductance; Ohm Resistance Impedance Reactance; \
    S Conductance Admittance; Ohm.m Resistivity; S/m Conductivity; Wb MagneticFlux; T MagneticFluxDensity; \
    A/m MagneticFieldStrength; mol AmountOfSubstance; kg/mol MolarMass; mol/m3 Concentration; mol/s MolarFlowRate; \
    1 Efficiency CoefficientOfFriction MassFraction MoleFraction Emissivity PerUnit DimensionlessRatio \
    Strain PoissonNumber ReynoldsNumber NusseltNumber PrandtlNumber MachNumber RelativePermeability \
    RelativePermittivity VolumeFraction IsentropicExponent RatioOfSpecificHeatCapacities; \
    1/s DampingCoefficient DecayConstant; 1/m WaveNumber; rad/s3 AngularJerk; kg/m LinearDensity; \
    kg/m2 SurfaceDensity; m4 SecondMomentOfArea; N/m SurfaceTension; N.m MomentOfForce; m/s VelocityOfSound; \
    Pa ModulusOfElasticity ShearModulus ShearStress NormalStress; 1/Pa Compressibility; K/s TemperatureSlope; \
    m2/s ThermalDiffusivity DiffusionCoefficient; W/m2 Irradiance DensityOfHeatFlowRate; W EnergyFlowRate; \
    W/(m2.K) SurfaceCoefficientOfHeatTransfer; J/m3 EnergyDensity; J/kg SpecificInternalEnergy; \
    1/K LinearExpansionCoefficient CubicExpansionCoefficient; J/(K.s) EntropyFlowRate; \
    J/(kg.K) SpecificHeatCapacityAtConstantPressure SpecificHeatCapacityAtConstantVolume; \
    J/mol MolarEnergy MolarEnthalpy ChemicalPotential; J/(mol.K) MolarHeatCapacity MolarEntropy; m3/mol MolarVolume; \
    mol/m3 MolarDensity; kg/m3 MassConcentration; V ElectromotiveForce; V/m ElectricFieldStrength; V/s VoltageSlope; \
    A/s CurrentSlope; A/m2 CurrentDensity; F/m Permittivity; H/m Permeability; H-1 Reluctance; \
    H SelfInductance MutualInductance Permeance; A MagneticPotentialDifference MagnetomotiveForce; \
    V.A ApparentPower ReactivePower; cd LuminousIntensity; lm LuminousFlux; lx Illuminance";

const OTHER_UNITS: &str = "degC Temperature_degC; degF Temperature_degF; deg Angle_deg; rev/min AngularVelocity_rpm; \
    km/h Velocity_kmh; min Time_minute; h Time_hour; d Time_day; l Volume_litre; bar Pressure_bar; \
    A.h ElectricCharge_Ah; W.h Energy_Wh; kW.h Energy_kWh; cm2 Area_cm";

/// Each unit of `Conversions`, with its size and its zero in SI units.
const CONVERSIONS: [(&str, &str, &str); 13] = [
    ("degC", "1", "273.15"),
    ("degF", "5/9", "273.15 - 32*5/9"),
    ("deg", "Modelica.Constants.pi/180", "0"),
    ("rpm", "Modelica.Constants.pi/30", "0"),
    ("Hz", "2*Modelica.Constants.pi", "0"),
    ("kmh", "1/3.6", "0"),
    ("minute", "60", "0"),
    ("hour", "3600", "0"),
    ("day", "86400", "0"),
    ("litre", "1e-3", "0"),
    ("bar", "1e5", "0"),
    ("Ah", "3600", "0"),
    ("kWh", "3.6e6", "0"),
];

/// Each kind of class, with the icons of that kind.
const ICONS: &str = "package Package BasesPackage VariantsPackage InterfacesPackage SourcesPackage SensorsPackage \
    UtilitiesPackage TypesPackage FunctionsPackage IconsPackage InternalPackage MaterialPropertiesPackage \
    RecordsPackage ExamplesPackage Library; model Example; function Function; record Record; class Information \
    Contact ReleaseNotes References RoundSensor RectangularSensor RotationalSensor TranslationalSensor \
    UnderConstruction ObsoleteModel MaterialProperty";

/// One definition for each name in a table such as [`UNITS`].
fn definitions(table: &str, define: impl Fn(&str, &str) -> String) -> String {
    let groups = table.split("; ").filter_map(|group| group.split_once(' '));
    groups
        .flat_map(|(head, names)| names.split(' ').map(move |name| (head, name)))
        .map(|it| define(it.0, it.1))
        .collect()
}

static GENERATED: LazyLock<Vec<(&str, String)>> = LazyLock::new(|| {
    let unit = |unit: &str, name: &str| format!("type {name} = Real(unit = \"{unit}\");\n");
    let absolute = "type ThermodynamicTemperature = Real(unit = \"K\", min = 0, start = 288.15, nominal = 300);
        type Temperature = ThermodynamicTemperature;";
    let (si, others) = (definitions(UNITS, unit) + absolute, definitions(OTHER_UNITS, unit));
    let function = |name: &str, inputs: &str, value: &str| {
        format!("function {name} input Real {inputs}; output Real y; algorithm y := {value}; end {name};\n")
    };
    let conversions = CONVERSIONS.map(|(unit, one, zero)| {
        function(&format!("from_{unit}"), "u", &format!("u*({one}) + ({zero})"))
            + &function(&format!("to_{unit}"), "u", &format!("(u - ({zero}))/({one})"))
    });
    let conversions = conversions.concat();
    let elementary: String =
        ELEMENTARY[1..].iter().map(|(name, _)| function(name, "u", &format!(".{name}(u)"))).collect();
    // The logarithm is taken of a sum without cancellation, since `asinh` is odd.
    let math = elementary
        + &function("atan2", "u1, u2", ".atan2(u1, u2)")
        + &function("asinh", "u", "if u < 0 then -.log(sqrt(u^2 + 1) - u) else .log(u + sqrt(u^2 + 1))")
        + &function("acosh", "u", ".log(u + sqrt(u^2 - 1))");
    let icons = definitions(ICONS, |kind, name| format!("partial {kind} {name} end {name};\n"));
    let package = |name: &str, body: &str| format!("package {name}\n{body}end {name};\n");
    let old_conversions = package("Conversions", &(package("NonSIunits", &others) + &conversions));
    let units = package("SI", &si) + &package("NonSI", &others) + &package("Conversions", &conversions);
    vec![
        ("Modelica/Units.mo", package("Units", &units)),
        ("Modelica/SIunits.mo", package("SIunits", &(si + &old_conversions))),
        ("Modelica/Math.mo", package("Math", &(math + include_str!("standard/Vectors.mo")))),
        ("Modelica/Icons.mo", package("Icons", &icons)),
    ]
});

/// The files of the built-in part of the package `Modelica`.
pub fn standard() -> impl Iterator<Item = Source<'static>> {
    let written = [
        ("Modelica/package.mo", "package Modelica end Modelica;"),
        ("Modelica/Constants.mo", include_str!("standard/Constants.mo")),
        ("Modelica/Blocks.mo", include_str!("standard/Blocks.mo")),
    ];
    let generated = GENERATED.iter().map(|(file, text)| (*file, text.as_str()));
    written.into_iter().chain(generated).map(|(file, text)| Source { file, text })
}
