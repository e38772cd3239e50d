//! Runs that cannot go on say why, where and when.

use lockstep_model::Solver;
use lockstep_sim::component::Notice;

use crate::events::{naive_ball, time_of_rest};
use crate::stiff::solve;
use crate::{Run, assert_near, model, text};

#[track_caller]
fn fails(body: &str, cause: &str, place: &str, time: f64) {
    for solver in Solver::ALL {
        let Err(error) = solve(body, 30.0, solver, 1e-8) else { panic!("{solver:?}: {body} ran to its end") };
        assert!(error.message.contains(cause), "{solver:?}: {body}: {error}");
        let text = text(body);
        assert!(text[error.span.as_ref().unwrap().within(&text)].starts_with(place), "{body}: {error:?}");
        assert_near(error.time.unwrap().seconds(), time, 1e-3);
        assert!(!error.hints.is_empty());
    }
}

#[test]
fn numerical_faults_name_their_equation() {
    fails("Real x(start = 1), y; equation der(x) = -1; y = sqrt(x);", "`sqrt(-", "y = sqrt", 1.0);
    fails("Real h(start = 1); equation der(h) = -1 - 0*log(h);", "`log(", "der(h)", 1.0);
    fails("parameter Real R = 0; Real i; equation R*i = 1;", "division by zero", "R*i", 0.0);
    fails("Real d = if time < 2 then 1 else 0, y = 1/d;", "division by zero in the equation for `y`", "y = 1/d", 2.0);
    fails("Real x(start = 1); equation der(x) = x^2;", "step size has collapsed: `x`", "der(x)", 1.0);
    fails("Real x(start = 1); equation x^2 = 1 - time;", "no solution was found for `x`", "x^2", 1.0);
    fails(
        "parameter Real k = 3; Real x, y; equation x + y = 1; 0.3*x + k*0.1*y = 2;",
        "no unique solution",
        "x + y",
        0.0,
    );
    fails("Real y = (1 - time)^0.5;", "is undefined", "y =", 1.0);
    fails("Real x; equation x = if x > 0 then -1 else 1;", "no choice of branches", "x = if", 0.0);
}

#[test]
fn events_without_end_are_named() {
    fails("Integer n; equation n = pre(n) + 1;", "never settles: there is always a new value for `n`", "n = pre", 0.0);
    fails("Real x(start = 1); equation der(x) = if x > 0 then -1 else 1;", "chattering", "der(x)", 1.0);
    fails("Real x; equation der(x) = if x > 5 then -1 else 2;", "chattering", "der(x)", 2.5);
    let resting = "Real h, v; Boolean high = h > 2; equation der(h) = v; der(v) = -9.81;
        when h < 0 then reinit(v, -0.8*pre(v)); end when;";
    fails(resting, "Zeno", "reinit", 0.0);
    let twice = "Real x; equation der(x) = 1; when x > 1 then reinit(x, 0); reinit(x, -1); end when;";
    fails(twice, "two different values", "reinit(x, 0)", 1.0);
}

#[test]
fn a_ball_without_a_mode_for_rest_never_falls_through_the_floor() {
    use Solver::{Auto, Stiff};
    for (condition, solver) in [("h <= floor", Auto), ("h < floor", Stiff), ("h <= floor and v < 0", Auto)] {
        for (e, floor) in
            [(1e-5, 0.0), (0.01, 0.0), (0.3, 0.0), (0.8, 0.0), (0.95, 0.0), (0.7, 0.1), (0.9, 1.0), (0.5, 100.0)]
        {
            let body = naive_ball(e, floor, condition);
            let Err(error) = solve(&body, 30.0, solver, 1e-8) else { panic!("{body} ran to its end") };
            assert!(error.message.contains("Zeno"), "{body}: {error}");
            assert_near(error.time.unwrap().seconds(), time_of_rest(e), 0.01);
        }
    }
}

#[test]
fn the_explicit_method_is_right_on_a_stiff_model_and_gets_one_warning() {
    let explicit = |body, stop| solve(body, stop, Solver::Explicit, 1e-8).unwrap();
    let run = explicit("Real x; equation der(x) = -2e5*(x - sin(time)) + cos(time);", 1.0);
    run.follows("x", 1e-6, f64::sin);
    let [Notice::Warning(warning)] = &run.notices[..] else { panic!("{:?}", run.notices) };
    assert!(warning.message.contains("stiff: `x`") && warning.hints[0].contains("--solver"), "{warning:?}");
    assert_eq!(explicit("Real x(start = 1), v; equation der(x) = v; der(v) = -1e6*x;", 2.0).notices, []);
}

#[test]
fn sliding_is_right_and_gets_one_warning() {
    for solver in Solver::ALL {
        for rate in ["-sign(v)", "noEvent(if v > 0 then -1 else 3)"] {
            let run = solve(&format!("Real v(start = 1); equation der(v) = {rate};"), 1.2, solver, 1e-6).unwrap();
            run.follows("v", 1e-4, |t| (1.0 - t).max(0.0));
            let [Notice::Warning(warning)] = &run.notices[..] else { panic!("{solver:?}: {:?}", run.notices) };
            assert!(warning.message.contains("`v` slides"), "{warning}");
        }
        // To pass through a switch, however often, is not to slide.
        let passing = "Real x(start = 1), v; equation der(x) = v; der(v) = -sign(x);";
        assert_eq!(solve(passing, 300.0, solver, 1e-8).unwrap().notices, []);
    }
}

#[test]
fn a_run_that_would_crawl_for_ever_is_ended() {
    for solver in [Solver::Auto, Solver::Stiff] {
        let error = |body| solve(body, 1e4, solver, 1e-8).err().unwrap().to_string();
        let sliding = error("Real x; equation der(x) = cos(time) - 2*sign(x - sin(time));");
        assert!(sliding.contains("`x` slides"), "{solver:?}: {sliding}");
        let ringing = error("Real x(start = 1), v; equation der(x) = 1e7*v; der(v) = -1e7*x;");
        assert!(ringing.contains("too long for its fastest dynamics"), "{solver:?}: {ringing}");
    }
    let stiff = solve("Real x; equation der(x) = 1e9*(sin(time) - x);", 1e4, Solver::Explicit, 1e-8);
    assert!(stiff.err().unwrap().message.contains("stiff: `x`"));
}

#[test]
fn an_interrupt_ends_the_run() {
    let mut run = Run::start(&model("Real x; equation der(x) = 1;"), 1.0, &[]).unwrap();
    run.interrupt.raise();
    assert_eq!(run.until(1.0).unwrap_err().message, "the run was stopped");
}
