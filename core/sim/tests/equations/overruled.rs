//! Start values that do not hold, and the words for common mistakes.

use lockstep_lang::{Source, modelica};
use lockstep_model::Diagnostic;
use lockstep_sim::component::Notice;

use crate::{Run, model, text};

fn warnings(body: &str, settings: &[(&str, f64)]) -> Vec<String> {
    let message = |notice| match notice {
        Notice::Warning(warning) if warning.hints[0].contains("`fixed = true`") => warning.message.clone(),
        other => panic!("{other:?}"),
    };
    Run::start(&model(body), 1.0, settings).unwrap().notices.into_iter().map(message).collect()
}

#[track_caller]
fn warns(body: &str, settings: &[(&str, f64)], start: &str, end: &str) {
    let found = warnings(body, settings);
    assert!(matches!(&found[..], [only] if only.starts_with(start) && only.ends_with(end)), "{found:?}");
}

fn pendulum(position: &str) -> String {
    format!(
        "Real {position}, u, v, f; equation der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 9.81;
        x^2 + y^2 = 1;"
    )
}

fn first_error(body: &str) -> Diagnostic {
    modelica::lower(Source { file: "M.mo", text: &text(body) }, None).diagnostics.remove(0)
}

#[test]
fn a_setting_that_is_only_a_guess() {
    let (given, set) = (pendulum("x(start = 0.6), y(start = -0.8)"), "`y` was set to -0.6, but starts at -");
    warns(&given, &[("y", -0.6)], set, "`x`, whose start value wins");
    warns(&given, &[("x", 0.6), ("y", -0.6)], set, "wins");
    warns(&pendulum("x, y"), &[("y", -0.6)], set, "wins");
    warns("Real x(start = 1); equation x^2 = 4 + time;", &[("x", -3.0)], "`x` was set to -3", "determine it");
    assert!(warnings(&given, &[]).is_empty() && warnings(&given, &[("x", 0.8), ("y", -0.6)]).is_empty());
}

#[test]
fn start_values_that_compete() {
    let tied = |b: &str, tie: &str| format!("Real a(start = 1), b({b}); equation der(a) + der(b) = -a; {tie};");
    warns(&tied("start = 3", "a = b"), &[], "`b` has the start value 3", "`a`, whose start value wins");
    warns(&tied("start = 3, fixed = true", "a = b"), &[], "`a` has the start value 1", "`b`, whose start value wins");
    warns(&tied("start = 3", "b = 2*a"), &[], "`", "whose start value wins");
    for quiet in [tied("start = 1", "a = b"), tied("start = 0", "a = b"), tied("start = 2", "b = 2*a")] {
        assert!(warnings(&quiet, &[]).is_empty(), "{quiet}");
    }
    let port = "connector Port Real T(start = 293); flow Real Q; end Port;
        model Body Port p; Real T(start = 350); equation T = p.T; der(T) = p.Q; end Body; Body body;";
    assert!(warnings(port, &[]).is_empty());
    assert!(warnings(&tied("start = 3", "a = b"), &[("b", 5.0)]).is_empty());
    assert!(warnings(&pendulum("x(start = 0.6, fixed = true), y(start = -1)"), &[]).is_empty());
}

#[test]
fn a_circuit_without_a_ground() {
    let error = first_error(
        "connector Pin Real v; flow Real i; end Pin;
        model R Pin p, n; equation p.i + n.i = 0; p.v - n.v = 1 + p.i; end R;
        R a, b, c; equation connect(a.n, b.p); connect(b.n, c.p); connect(c.n, a.p);",
    );
    assert!(error.message.starts_with("the network has no ground"), "{error:?}");
    let places: Vec<_> = error.span.iter().chain(error.related.iter().map(|it| &it.0)).collect();
    assert!(places.len() <= 4 && (1..places.len()).all(|at| !places[..at].contains(&places[at])), "{error:?}");
}

#[test]
fn hints_for_common_mistakes() {
    let twice = "Boolean on; equation when time > 1 then on = true; end when; when time > 2 then on = false; end when;";
    assert!(first_error(twice).hints[0].contains("elsewhen"));
    let library = first_error("Modelica.Electrical.Analog.Basic.Resistor r;");
    assert!(library.hints.iter().any(|it| it.contains("not included") && it.contains("`Lockstep`")), "{library:?}");
    let clutch =
        "Real a(start = 1), b, t; equation der(a) = -t; der(b) = t; if time > 0.5 then a = b; else t = 1; end if;";
    let error = Run::attempt(clutch, 1.0).err().unwrap();
    assert!(error.hints[0].contains("constrains a state"), "{error:?}");
}
