//! Aliases, index reduction, initial conditions and tearing, in flat models.

use std::f64::consts::PI;

use lockstep_ir::equations::{Plan, Step, System, prepare};
use lockstep_model::Role;

use crate::{Run, assert_near, model};

fn plan(body: &str) -> Plan {
    prepare(&model(body)).unwrap().1
}

fn states(body: &str) -> String {
    let (model, plan) = prepare(&model(body)).unwrap();
    plan.states.iter().map(|&it| model.interface.variables[it].name.as_str()).collect::<Vec<_>>().join(" ")
}

fn systems(plan: &Plan) -> Vec<&System> {
    plan.run.iter().filter_map(|step| if let Step::Solve(system) = step { Some(system) } else { None }).collect()
}

#[test]
fn aliases_keep_their_values_starts_and_nominals() {
    let body = "parameter Real k = 3; Real x, a(start = -2e-12, nominal = 1e-12), b, c, zero, gain;
        equation der(b) = -gain*c + zero; a + x = 0; b - c = zero; c = x; zero = 0; gain = 2*k;";
    let run = Run::of(body, 1.0);
    run.follows("x", 1e-19, |t| 2e-12 * (-6.0 * t).exp());
    run.follows("a", 1e-19, |t| -2e-12 * (-6.0 * t).exp());
    assert_eq!(run.last("gain"), 6.0);
    let plan = plan(body);
    let rate = plan.run.iter().find(|step| step.targets() == [plan.leaves.derivative(plan.states[0])]).unwrap();
    assert_eq!(rate.reads(plan.leaves), [0, plan.states[0]]);
}

#[test]
fn a_setting_on_any_alias_of_a_state_counts() {
    let model = model(
        "parameter Real b0 = 0; Real a(start = 0), b(start = b0), c; equation der(a) + der(c) = 0*b; a = -b; c = a;",
    );
    let start = |settings| Run::start(&model, 1.0, settings).map(|run| run.last("a"));
    for (settings, a) in [(&[("a", 2.0)], 2.0), (&[("b", 2.0)], -2.0), (&[("c", 2.0)], 2.0), (&[("b0", 2.0)], -2.0)] {
        assert_eq!(start(settings), Ok(a), "{settings:?}");
    }
    assert_eq!(start(&[("a", 2.0), ("b", -2.0)]), Ok(2.0));
    assert!(start(&[("a", 2.0), ("b", 2.0)]).unwrap_err().message.contains("are one quantity"));
}

#[test]
fn a_jump_of_an_alias_moves_the_state() {
    let body = "Real x, y; equation der(x) + 2*der(y) = -1; y = -x;
        when time > 1 then reinit(x, 3); end when; when time > 2 then reinit(y, 7); end when;";
    assert_near(Run::of(body, 1.5).last("x"), 3.5, 1e-8);
    assert_near(Run::of(body, 3.0).last("x"), -6.0, 1e-8);
}

#[test]
fn redundant_initial_conditions_must_agree() {
    let model = model(
        "parameter Real w0 = 6; Real a(start = w0, fixed = true), b(start = 2, fixed = true), t;
        initial equation a + b = w0 + 2; equation der(a) = -t; der(b) = 3*t - b; a = 3*b;",
    );
    let mut run = Run::start(&model, 1.0, &[]).unwrap();
    run.until(1.0).unwrap();
    run.follows("b", 1e-7, |t| 2.0 * (-t / 10.0).exp());
    assert_eq!(run.notices, []);
    let error = Run::start(&model, 1.0, &[("b", 5.0)]).err().unwrap();
    assert!(error.message.contains("`b` is 2 instead of 5"), "{error}");
}

#[test]
fn gears_leave_one_inertia_and_keep_the_state_that_is_fixed() {
    let body = "parameter Real J1 = 2, J2 = 9, n = 3; Real p1, w1, p2(start = 1, fixed = true), w2(start = 2), t;
        equation der(p1) = w1; der(p2) = w2; J1*der(w1) = 6 - t; J2*der(w2) = n*t; p1 = n*p2;";
    assert_eq!(states(body), "p2 w2");
    assert!(plan(body).invariants.is_empty());
    let run = Run::of(body, 2.0);
    run.follows("p1", 1e-7, |t| 3.0 + 6.0 * t + t * t);
    run.follows("t", 1e-9, |_| 2.0);
    let variables = model(body).interface.variables;
    assert_eq!(
        [3, 5].map(|it| (variables[it].role, variables[it].settable)),
        [(Role::Local, false), (Role::State, true)]
    );
}

#[test]
fn a_start_value_from_a_parameter_beats_a_plain_zero() {
    let model =
        model("parameter Real b0 = 0; Real a(start = 0), b(start = b0), t; equation der(a) = -t; der(b) = t; a = 3*b;");
    assert_eq!(Run::start(&model, 1.0, &[("b0", 2.0)]).unwrap().last("a"), 6.0);
}

#[test]
fn a_prescribed_motion_gives_the_force() {
    let body = "Real s, v, f; equation der(s) = v; 2*der(v) = f - 3*v; s = if time < 1 then time^3 else 3*time - 2;";
    assert_eq!(states(body), "");
    assert_near(Run::of(body, 0.5).last("f"), 6.0 + 2.25, 1e-12);
    assert_near(Run::of(body, 2.0).last("f"), 9.0, 1e-12);
}

#[test]
fn every_operator_has_its_first_and_second_derivative() {
    type Case = (&'static str, fn(f64) -> f64);
    let functions: [Case; 20] = [
        ("sqrt(x)", f64::sqrt),
        ("exp(-x)", |x| (-x).exp()),
        ("log(x) + log10(x)", |x| x.ln() + x.log10()),
        ("sin(x)*cos(2*x)", |x| x.sin() * (2.0 * x).cos()),
        ("tan(x)", f64::tan),
        ("asin(x) + 2*acos(x)", |x| x.asin() + 2.0 * x.acos()),
        ("atan(x)", f64::atan),
        ("sinh(x) + 2*cosh(x)", |x| x.sinh() + 2.0 * x.cosh()),
        ("tanh(x)", f64::tanh),
        ("x^x + 2^x", |x| x.powf(x) + x.exp2()),
        ("(-x)^3", |x| -x * x * x),
        ("x/(1 + x*x)", |x| x / (1.0 + x * x)),
        ("abs(x - 1)*x", |x| (x - 1.0).abs() * x),
        ("min(x, x*x) + 2*max(x, x*x)", |x| x * x + 2.0 * x),
        ("atan2(x, 1 - x)", |x| x.atan2(1.0 - x)),
        ("mod(-2, x)", |x| (-2.0_f64).rem_euclid(x)),
        ("rem(-2, x)", |x| -2.0 % x),
        ("x*floor(4*x) + x*sign(x) + div(x, 0.2)", |x| 3.0 * x),
        ("noEvent(if x > 0.5 then x*x else x)", |x| x * x),
        ("x*time", |x| x * ((x - 0.5) / 0.05).ln()),
    ];
    for (text, function) in functions {
        let body = format!("Real x(start = 0.55), y = {text}, a = der(y), b = der(a); equation der(x) = x - 0.5;");
        let run = Run::of(&body, 0.5);
        let at = |t: f64| function(0.5 + 0.05 * (0.5 + t).exp());
        assert_eq!(states(&body), "x");
        assert_near(run.last("a"), (at(1e-5) - at(-1e-5)) / 2e-5, 1e-6);
        assert_near(run.last("b"), (at(1e-3) - 2.0 * at(0.0) + at(-1e-3)) / 1e-6, 1e-5);
    }
}

#[test]
fn the_derivative_of_what_jumps_does_not_make_it_a_state() {
    let body = "Real y(start = 0), z = der(y), x; equation y = x + (if time > 1 then 5 else 0); der(x) = 1;";
    assert_near(Run::of(body, 2.0).last("y"), 7.0, 1e-8);
    let steady = "Real x, y = x + 2*time; initial equation der(y) = 0; equation der(x) = -x;";
    Run::of(steady, 1.0).follows("x", 1e-7, |t| 2.0 * (-t).exp());
}

const SWING: &str = "equation der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 9.81;";

/// The complete elliptic integral of the first kind, by the arithmetic-geometric mean.
fn elliptic(modulus: f64) -> f64 {
    let start = (1.0, (1.0 - modulus * modulus).sqrt());
    PI / (2.0 * (0..10).fold(start, |(a, b): (f64, f64), _| ((a + b) / 2.0, (a * b).sqrt())).0)
}

#[track_caller]
fn keeps_length_and_energy(run: &Run, energy: f64) {
    assert_eq!(run.notices, []);
    let [x, y, u, v] = ["x", "y", "u", "v"].map(|name| run.column(name).map(|it| it.1).collect::<Vec<_>>());
    for row in 0..x.len() {
        assert_near(x[row].hypot(y[row]), 1.0, 1e-8);
        assert_near((u[row].powi(2) + v[row].powi(2)) / 2.0 + 9.81 * y[row], energy, 1e-4);
    }
}

#[test]
fn the_cartesian_pendulum_has_the_period_of_the_elliptic_integral() {
    let period = 4.0 * elliptic(0.5_f64.sqrt()) / 9.81_f64.sqrt();
    for starts in [
        "x(start = 1), y, u, v",
        "x(start = 0.8), y(fixed = true), u, v(fixed = true)",
        "x(start = 1, fixed = true), y, u(fixed = true), v",
        "x(start = 1), y(start = 0), u(fixed = true), v(fixed = true)",
        "x(start = 1, fixed = true), y(fixed = true), u(fixed = true), v(fixed = true)",
    ] {
        let run = Run::of(&format!("Real {starts}, f; {SWING} x^2 + y^2 = 1;"), 3.25 * period);
        keeps_length_and_energy(&run, 0.0);
        assert_near(run.last("x"), 0.0, 1e-5);
        assert_near(run.last("u"), -(2.0 * 9.81_f64).sqrt(), 1e-5);
    }
}

#[test]
fn the_cartesian_pendulum_goes_over_the_top() {
    let turn = 4.0 * elliptic(2.0 * 9.81_f64.sqrt() / 7.0) / 7.0;
    for rod in ["r = 1; x^2 + y^2 = r;", "r = sqrt(x^2 + y^2); r^2 = 1;"] {
        let body = format!("Real x, y(start = -1), u(start = 7), v, f, r(start = 1); {SWING} {rod}");
        let run = Run::of(&body, 5.5 * turn);
        keeps_length_and_energy(&run, 24.5 - 9.81);
        assert_near(run.last("x"), 0.0, 1e-4);
        assert_near(run.last("y"), 1.0, 1e-6);
        assert_eq!((states(&body).as_str(), plan(&body).invariants.len()), ("x y u v", 2));
    }
}

#[test]
fn a_pendulum_with_an_angle_takes_that_as_its_state() {
    let body =
        format!("Real x, y, u, v, f, phi(start = Modelica.Constants.pi/2); {SWING} x = sin(phi); y = -cos(phi);");
    assert_eq!((states(&body).as_str(), plan(&body).invariants.len()), ("phi der(phi)", 0));
    let run = Run::of(&body, 2.0 * elliptic(0.5_f64.sqrt()) / 9.81_f64.sqrt());
    keeps_length_and_energy(&run, 0.0);
    assert_near(run.last("phi"), -PI / 2.0, 1e-6);
}

#[test]
fn tearing_never_divides_by_a_parameter() {
    let body = "parameter Real R1 = 1, R2 = 3; Real i, a, b; equation a = R1*i; b = R2*i; a + b = 12;";
    assert_eq!(systems(&plan(body))[0].unknowns.len(), 1);
    for (name, current) in [("R1", 4.0), ("R2", 12.0)] {
        assert_near(Run::start(&model(body), 1.0, &[(name, 0.0)]).unwrap().last("i"), current, 1e-12);
    }
}

#[test]
fn a_diode_is_iterated_on_its_voltage() {
    let body = "Real v, i, u; equation i = 1e-12*(exp(v/0.025) - 1); u = 1000*i; u + v = 50;";
    assert_eq!(systems(&plan(body))[0].unknowns, [0]);
    let run = Run::of(body, 1.0);
    assert_near(run.last("v"), 0.025 * ((50.0 - run.last("v")) * 1e9 + 1.0).ln(), 1e-10);
}

#[test]
fn a_ladder_is_accurate_at_any_length() {
    // Each rung of an R-2R ladder halves the voltage.
    for rungs in [3, 30, 400] {
        let mut body = "parameter Real R = 1000; Real v0 = 8 + time, i0;".to_owned();
        (1..=rungs).for_each(|k| body += &format!("Real v{k}, i{k};"));
        body += &format!("equation v{rungs} = 2*R*i{rungs};");
        for k in 1..=rungs {
            body += &format!("v{j} - v{k} = R*i{j}; i{j} = v{k}/(2*R) + i{k};", j = k - 1);
        }
        let run = Run::of(&body, 1.0);
        assert_near(run.last("v1"), 4.5, 1e-10);
        assert_near(run.last("v3"), 1.125, 1e-10);
    }
}

#[test]
fn an_ideal_diode_charges_a_capacitor_through_a_resistor() {
    let body = "Real s, v, i, u, c; Boolean off(start = true); equation off = s < 0; v = if off then s else 0;
        i = if off then 0 else s; u = i; v + u + c = if time < 1 then 1 else -1; der(c) = i;";
    Run::of(body, 2.0).follows("c", 1e-7, |t| 1.0 - (-t.min(1.0)).exp());
}
