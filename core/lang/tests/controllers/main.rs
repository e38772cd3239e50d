//! The VDM-RT front end: interfaces, errors and their places, and recovery from broken text.

mod errors;
mod nodes;
mod robustness;
mod typing;

use lockstep_lang::{Highlight, Lowered, Source, vdm};
use lockstep_model::{FeedThrough, Role, Type, Value};

const TANK: &str = r#"-- Keeps the level
-- between two marks
class Controller
types
  Mode = <Filling> | <Draining>;
values
  -- Level at which the valve closes [m]
  -- @ interface: type = parameter;
  minl : real = 0;
  --@interface:type=parameter,name="highest", unit = "m", min = -1, max = 2E1
  maxl : real = 10;
  middle = (minl + maxl) / 2; -- Half way [m]
  -- @ interface: type = parameter;
  public millis : IntPort = new IntPort(5);
  period = millis.getValue() * 1000000;
instance variables
  -- @ interface: type = input;
  level : real := 0;
  -- @ interface: type = output;
  valve : bool := true;
  mode : Mode := <Draining>;
operations
  step : () ==> ()
  step() == if level <= minl then valve := false elseif level >= maxl then valve := true;
thread
  periodic(period, 0, 0, 0)(step)
end Controller
"#;

fn lower(text: &str) -> Lowered {
    vdm::lower(Source { file: "models/Controller.vdmrt", text }, None)
}

/// Each message with the text that it points at.
fn problems(text: &str) -> Vec<(String, &str)> {
    let diagnostics = lower(text).diagnostics;
    diagnostics.iter().map(|found| (found.message.clone(), &text[found.span.as_ref().unwrap().within(text)])).collect()
}

#[test]
fn marks_and_comments_give_the_interface() {
    let Lowered { interface, model, diagnostics } = lower(TANK);
    assert_eq!(diagnostics, []);
    assert_eq!(model.unwrap().interface, interface);
    assert_eq!((&*interface.name, &*interface.description), ("Controller", "Keeps the level between two marks"));
    let rows = interface.variables.iter().map(|v| (&*v.name, v.role, v.start.clone(), &*v.unit, v.settable, v.tunable));
    assert_eq!(
        Vec::from_iter(rows),
        [
            ("minl", Role::Parameter, Some(Value::Real(0.0)), "m", true, true),
            ("highest", Role::Parameter, Some(Value::Real(10.0)), "m", true, true),
            ("middle", Role::Constant, None, "m", false, false),
            ("millis", Role::Parameter, Some(Value::Integer(5)), "", true, false),
            ("period", Role::Constant, None, "", false, false),
            ("level", Role::Input, Some(Value::Real(0.0)), "", true, false),
            ("valve", Role::Output, Some(Value::Boolean(true)), "", true, false),
            ("mode", Role::State, Some(Value::Text("Draining".into())), "", true, false),
            ("timing.overrun_is_error", Role::Parameter, Some(Value::Boolean(false)), "", true, false),
            ("timing.statement_duration", Role::Parameter, Some(Value::Real(0.0)), "ns", true, false),
        ]
    );
    let [minl, highest, middle, .., valve, mode, _, _] = &interface.variables[..] else { panic!() };
    assert_eq!((&*minl.description, &*middle.description), ("Level at which the valve closes", "Half way"));
    assert_eq!((highest.min, highest.max), (Some(-1.0), Some(20.0)));
    assert_eq!(valve.feed_through, FeedThrough::From(Vec::new()));
    assert_eq!(mode.ty, Type::Enumeration([("Filling".to_owned(), 1), ("Draining".to_owned(), 2)].into()));
}

#[test]
fn the_class_is_chosen_by_name_then_by_thread_then_by_file() {
    let chosen = |text: &str, class| {
        let lowered = vdm::lower(Source { file: "models/B.vdmrt", text }, class);
        lowered.model.map(|model| model.interface.name).ok_or_else(|| lowered.diagnostics[0].hints[0].clone())
    };
    let with_tank = format!("class B end B {TANK}");
    assert_eq!(chosen(&with_tank, None), Ok("Controller".into()));
    assert_eq!(chosen(&with_tank, Some("B")), Ok("B".into()));
    assert_eq!(chosen(&with_tank, Some("Controler")), Err("did you mean `Controller`?".into()));
    assert_eq!(chosen("class A end A class B end B", None), Ok("B".into()));
    assert_eq!(chosen("class A end A class C end C", None), Err("the choices are `A`, `C`".into()));
}

#[test]
fn a_literate_file_is_read_inside_its_environments() {
    let text = format!("Some \"prose\n\\begin{{vdm_al}}\n{TANK}\\end{{vdm_al}}\nand more");
    assert_eq!(problems(&text), []);
    assert_eq!(problems(&format!("\\begin{{vdm_al}}\n{TANK}\\begin{{vdm_al}}")), []);
    assert_eq!(lower(&text).interface.variables.len(), 10);
}

#[test]
fn text_is_coloured_by_its_tokens() {
    let text = "-- @ interface: type = input;\nx : real := MATH`pi * 2 /* c */ if <On> \"open";
    let pieces: Vec<_> = vdm::highlight(text).into_iter().map(|(range, colour)| (&text[range], colour)).collect();
    assert_eq!(
        pieces,
        [
            ("-- @ interface: type = input;", Highlight::Annotation),
            ("real", Highlight::Type),
            ("MATH", Highlight::Builtin),
            ("2", Highlight::Literal),
            ("/* c */", Highlight::Comment),
            ("if", Highlight::Keyword),
            ("<On>", Highlight::Literal),
            ("\"open", Highlight::String),
        ]
    );
}
