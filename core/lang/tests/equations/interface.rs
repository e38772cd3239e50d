//! What a model shows to the outside.

use lockstep_lang::{Highlight, Source, modelica};
use lockstep_model::{Experiment, FeedThrough, Role, Time, Value};

use crate::lower;

pub const TANK: &str = r#"within Plants;
package Water
  import SI = Modelica.Units.SI;
  import Modelica.Constants.{g_n, pi};
  constant Real half = 1/2;
  type Fraction = Real(min = 0, max = 2*half, unit = "1");
  block M "A tank " + "with a valve"
    import Modelica.Blocks.Interfaces.*;
    parameter SI.Area area(min = 0) = pi*radius^2 "Of the base";
    parameter SI.Length radius = 2, level0 = 1;
    final parameter Real g = g_n;
    parameter Boolean leaky = true;
    RealInput inflow(start = 0.5);
    input Fraction opening(max = 0.8);
    input Boolean reset, arm;
    RealOutput level(start = level0, fixed = true, unit = "m");
    output Real outflow, alarm;
    output Integer resets, late;
  protected
    Real held, volume = area*level;
  equation
    area*der(level) = inflow - outflow;
    if leaky then outflow = opening*sqrt(2*g*max(level, 0)); alarm = 0;
    else der(alarm) = 1; outflow = 0; end if;
    when reset then resets = pre(resets) + (if arm then 1 else 0); held = inflow; end when;
    late = pre(resets);
    annotation(Icon(graphics = {Line(points = {{0, 1}, {2, 3}})}), experiment(StopTime = 20, Interval = 0.1));
  end M;
end Water;"#;

#[test]
fn roles_values_and_attributes_follow_the_source() {
    let lowered = lower(TANK);
    assert_eq!(lowered.diagnostics, []);
    let interface = lowered.model.unwrap().interface;
    let get = |name| &interface.variables[interface.find(name).unwrap()];
    let names = |pick: fn(&lockstep_model::Variable) -> bool| {
        interface.variables.iter().filter(|it| pick(it)).map(|it| it.name.as_str()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(interface.description, "A tank with a valve");
    assert_eq!(names(|it| it.role == Role::Input), "inflow opening reset arm");
    assert_eq!(names(|it| it.role == Role::State), "held");
    assert_eq!(names(|it| it.continuous), "inflow opening level outflow volume");
    assert_eq!(names(|it| it.settable), "area radius level0 leaky inflow opening reset arm level resets");
    assert_eq!(names(|it| it.structural), "leaky");
    assert_eq!(names(|it| it.tunable), "area radius");
    assert_eq!(get("area").start, Some(Value::Real(4.0 * std::f64::consts::PI)));
    assert_eq!((get("area").unit.as_str(), get("area").description.as_str()), ("m2", "Of the base"));
    assert_eq!((get("opening").min, get("opening").max), (Some(0.0), Some(0.8)));
    assert_eq!(get("level").start, Some(Value::Real(1.0)));
    let (stop, step) = (Some(Time::from_millis(20_000)), Some(Time::from_millis(100)));
    assert_eq!(interface.experiment, Experiment { stop, step, ..Experiment::default() });

    for (output, inputs) in
        [("level", &[][..]), ("outflow", &["opening"]), ("resets", &["reset", "arm"]), ("late", &[])]
    {
        let inputs = inputs.iter().map(|input| interface.find(input).unwrap()).collect();
        assert_eq!(get(output).feed_through, FeedThrough::From(inputs), "{output}");
    }
}

#[test]
fn the_class_is_chosen_by_name_by_file_or_by_being_alone() {
    let text = "model A end A; model B end B; package P model C end C; partial model D end D; end P;";
    let choose = |file, class| {
        let lowered = modelica::lower(Source { file, text }, class);
        lowered.model.map(|model| model.interface.name).ok_or_else(|| lowered.diagnostics[0].hints[0].clone())
    };
    assert_eq!(choose("dir/B.mo", None).as_deref(), Ok("B"));
    assert_eq!(choose("B.mo", Some("P.C")).as_deref(), Ok("C"));
    assert_eq!(choose("x.mo", None).unwrap_err(), "name the class to use: `A`, `B`, `P.C`");
    assert_eq!(choose("x.mo", Some("C")).unwrap_err(), "did you mean `P.C`?");
    assert!(lower("").diagnostics[0].message.contains("no model"));
}

#[test]
fn colours_cover_broken_text() {
    let text = "input Real é = der(x) * 1.5e3; // c\n\"open\n/* open";
    let pieces: Vec<_> = modelica::highlight(text).into_iter().map(|(range, kind)| (&text[range], kind)).collect();
    let expected = [
        ("input", Highlight::Keyword),
        ("Real", Highlight::Type),
        ("der", Highlight::Builtin),
        ("1.5e3", Highlight::Literal),
        ("// c", Highlight::Comment),
        ("\"open", Highlight::String),
        ("/* open", Highlight::Comment),
    ];
    assert_eq!(pieces, expected);
}
