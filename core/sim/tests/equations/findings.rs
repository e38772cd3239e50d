//! What the compiler says of models that are singular, contradictory or mismatched in their units.

use lockstep_ir::equations::same_unit;
use lockstep_lang::{Source, modelica};

use crate::text;

/// Each case is the body of a model, a part of its only message, and the start of the text that it points at.
#[track_caller]
fn each_gives_one(is_error: bool, cases: &[(&str, &str, &str)]) {
    for (body, cause, place) in cases {
        let text = text(body);
        let found = modelica::lower(Source { file: "M.mo", text: &text }, None).diagnostics;
        let [only] = &found[..] else { panic!("{body}: {found:?}") };
        assert!(only.message.contains(cause) && only.is_error() == is_error && !only.hints.is_empty(), "{only:?}");
        assert!(text[only.span.as_ref().unwrap().within(&text)].starts_with(place), "{body}: {only:?}");
    }
}

#[test]
fn unbalanced_and_singular_models() {
    each_gives_one(
        true,
        &[
            ("Real x, v; equation der(x) = v; der(v) = 1; x = time;", "3 equations for 2 unknowns", ""),
            ("Real x, y; equation x + y = 1; 2*x + 2*y = 2;", "of 2 equations for `x` and `y`, one repeats", "x + y"),
            ("Real a, b, c; equation a = b; b = -c; c + a = time;", "of 3 equations for `a`, `b` and `c`", "a = b"),
            ("Real x, y; equation der(x) = der(y); der(y) - der(x) = 1;", "`der(x)` and `der(y)`", "der(x) ="),
            ("Real x; equation x - x = 1;", "this equation does not depend on `x`", "x - x"),
            ("parameter Real k(fixed = false); Real x = k;", "initial values are not well defined", "k"),
        ],
    );
}

#[test]
fn contradictory_initial_conditions() {
    let pendulum = "Real x(start = 1, fixed = true), y(start = 1, fixed = true), u, v, f; equation der(x) = u;
        der(y) = v; der(u) = -f*x; der(v) = -f*y - 9.81; x^2 + y^2 = 1;";
    let aliases = "Real a(start = 1, fixed = true), b(start = 1, fixed = true); equation der(a) = 1; b = -a;";
    let hidden = "Real s, v(start = 3, fixed = true); equation der(s) = v; s = 2*time;";
    each_gives_one(
        true,
        &[
            (pendulum, "contradict each other: 3 equations compete for `x` and `y`", "x^2"),
            (aliases, "contradict each other: 3 equations compete for `a` and `b`", "b"),
            (hidden, "contradict each other", "v"),
        ],
    );
}

#[test]
fn what_cannot_be_differentiated_or_made_to_jump() {
    let chain: String = (0..30).map(|k| format!("Real x{} = der(x{k});", k + 1)).collect();
    let jump = "Real s, v; equation der(s) = v; s = sin(time); when time > 1 then reinit(s, 0); end when;";
    each_gives_one(
        true,
        &[
            ("input Real u; Real v, i; equation v = u; der(v) = i;", "derivative of an input, `u`", "v = u"),
            (&format!("Real x0 = sin(time); {chain}"), "more than 20 differentiations", ""),
            (jump, "`reinit` needs a state, but other equations determine `s`", "reinit"),
        ],
    );
}

const QUANTITIES: &str = r#"parameter Real m(unit = "kg") = 1, x(unit = "m") = 1, v(unit = "m/s") = 1,
    T(unit = "degC") = 1, w(unit = "rad/s") = 1, angle(unit = "deg") = 1, k = 1, odd(unit = "furlong") = 1;"#;

#[test]
fn mismatched_units_get_one_warning() {
    for (body, cause, place) in [
        (r#"Real F(unit = "N"); equation F = m*v;"#, "`N` against `kg.m/s`", "F = m*v"),
        (r#"Real s(unit = "m"); equation der(s) = x + x + m;"#, "`m` against `kg`", "der(s)"),
        (r#"Real s(unit = "m"); equation der(s) = x;"#, "`m/s` against `m`", "der(s)"),
        (r#"Real s(unit = "km"); equation s = v*time;"#, "a factor of 1000", "s = v"),
        (r#"parameter Real E(unit = "J") = m*v^2/x;"#, "`J` against `N`", ""),
        ("Real y; equation y = sin(angle);", "a factor of 57.2958", "y = sin"),
        ("Real y; equation y = if x > v then 1 else 0;", "`m` against `m/s`", "y = if"),
    ] {
        each_gives_one(false, &[(&format!("{QUANTITIES} {body}"), cause, place)]);
    }
}

#[test]
fn a_correct_model_gets_no_warning() {
    let body = r#"Real E(unit = "J") = m*v^2/2 + m*9.81*x, F(unit = "kg.m/s2") = k*x, K(unit = "K") = T + 273.15,
        s(unit = "mm") = 1000*x, r(unit = "m") = sqrt(x*x)*cos(w*time), u(unit = "V") = sin(time), ramp(unit = "m") = time,
        c(unit = "J/(kg.K)") = E/(m*K), f(unit = "s-1") = max(w, 0), y(unit = "m") = odd, P(unit = "W") = der(E);"#;
    let text = text(&format!("{QUANTITIES} {body}"));
    assert_eq!(modelica::lower(Source { file: "M.mo", text: &text }, None).diagnostics, []);
}

#[test]
fn units_are_the_same_if_numbers_in_them_are() {
    let same =
        [("N.m", "J"), ("V/A", "Ohm"), ("l", "dm3"), ("mbar", "hPa"), ("1/min", "min-1"), ("rad", "1"), ("", "m")];
    let different =
        [("m", "mm"), ("degC", "K"), ("Hz", "rad/s"), ("rpm", "rad/s"), ("ms", "m.s"), ("m", "(m"), ("T", "m")];
    assert_eq!(same.map(|(a, b)| same_unit(a, b)), [true; 7]);
    assert_eq!(different.map(|(a, b)| same_unit(a, b)), [false; 7]);
}

#[test]
fn a_delay_or_a_function_is_not_differentiated() {
    let halved =
        "function f input Real x; output Real y; algorithm y := x; while y > 1 loop y := y/2; end while; end f;";
    each_gives_one(
        true,
        &[
            ("Real s, v; equation der(s) = v; s = delay(time, 1);", "the derivative of a `delay`", "s = delay"),
            (&format!("{halved} Real s, v; equation der(s) = v; s = f(time);"), "of the function `", "s = f"),
        ],
    );
}
