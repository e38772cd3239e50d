//! Smooth models.

use crate::{Run, assert_near};

#[test]
fn decay_and_oscillation_hold_their_tolerance_in_few_steps() {
    let run = Run::of("parameter Real k = 2; Real x(start = 3); equation der(x) = -k*x;", 5.0);
    run.follows("x", 1e-7, |t| 3.0 * (-2.0 * t).exp());
    assert!(run.rows.len() < 100, "{} steps", run.rows.len());

    let run = Run::of("Real x(start = 1), v; equation der(v) + 4*x = 0; v = der(x);", 20.0);
    run.follows("x", 1e-6, |t| (2.0 * t).cos());
    assert!(run.rows.len() < 600, "{} steps", run.rows.len());
}

#[test]
fn equations_come_in_any_order_and_any_form() {
    let mut equations = ["R*i = u", "i = C*der(v)", "0 = 5 - u - v", "p/i = u"];
    for _ in 0..equations.len() {
        equations.rotate_left(1);
        let body = format!("parameter Real R = 2*C, C = 0.5; Real i, u, v, p; equation {};", equations.join("; "));
        let run = Run::of(&body, 2.0);
        run.follows("v", 1e-7, |t| 5.0 * (1.0 - (-2.0 * t).exp()));
        run.follows("p", 1e-5, |t| 25.0 * (-4.0 * t).exp());
    }
}

#[test]
fn simultaneous_and_nonlinear_equations_are_solved() {
    let divider = "Real i, u, w; equation 1e9*i = u; 3e9*i = w; u + w = 4e3*time;";
    Run::of(divider, 1.0).follows("w", 1e-9, |t| 3e3 * t);
    let circle = "Real x(start = 1), y; equation x^2 + y^2 = 1; y = x*tan(time);";
    Run::of(circle, 1.5).follows("x", 1e-12, f64::cos);
    let implicit = "Real x(start = 1); equation der(x)^3 + der(x) = -x^3 - x;";
    Run::of(implicit, 3.0).follows("x", 1e-7, |t| (-t).exp());
    // Undamped, the iteration diverges from the first guess, and is undefined or flat at the others.
    assert_near(Run::of("Real x(start = 10); equation atan(x) = 0.5;", 1.0).last("x"), 0.5_f64.tan(), 1e-12);
    assert_near(Run::of("Real x; equation log(x) = 2;", 1.0).last("x"), 2.0_f64.exp(), 1e-12);
    assert_near(Run::of("Real x; equation x*x = 1e12;", 1.0).last("x"), 1e6, 1e-6);
    assert_near(Run::of("Real x; equation x*x = 4;", 1.0).last("x"), 2.0, 1e-12);
    assert_near(Run::of("Real x(start = -1); equation x*x = 4;", 1.0).last("x"), -2.0, 1e-12);
}

#[test]
fn initial_equations_determine_states_memories_and_parameters() {
    let steady = "Real x(start = 7); initial equation der(x) = 0; equation der(x) = 6 - 2*x;";
    Run::of(steady, 1.0).follows("x", 1e-12, |_| 3.0);
    let through_output = "Real x, y(start = 8, fixed = true); equation der(x) = -x; y = 4*x;";
    Run::of(through_output, 1.0).follows("x", 1e-7, |t| 2.0 * (-t).exp());
    let free = "parameter Real k(fixed = false); Real x(start = 2, fixed = true);
        initial equation der(x) = -6; equation der(x) = -k*x;";
    Run::of(free, 1.0).follows("x", 1e-7, |t| 2.0 * (-3.0 * t).exp());
    let memory = "Integer n, m; initial equation n = 10; equation when sample(0.5, 1) then n = pre(n) + 1; end when;
        when {initial(), n > 11} then m = 2*n; end when;";
    assert_eq!([1.0, 3.0].map(|stop| Run::of(memory, stop).last("m")), [20.0, 24.0]);
}

#[test]
fn built_in_functions_and_library_names_have_their_values() {
    for (expression, expected) in [
        ("-2^2 + 7/2", -0.5),
        ("div(-7, 2) + 10*mod(-7, 2) + 100*rem(-7, 2)", -93.0),
        ("div(-7*time, 2) + 10*mod(-7*time, 2) + 100*rem(-7*time, 2)", -93.0),
        ("floor(-1.5*time) + 10*ceil(-1.5*time) + 100*integer(2.5*time)", 188.0),
        ("Modelica.Math.sin(Modelica.Constants.pi/6) + atan2(0, 1)", 0.5),
        ("Modelica.Math.asinh(sinh(-3)) + Modelica.Math.acosh(cosh(2))", -1.0),
        ("smooth(0, if time > 2 then 1 elseif time > 0.5 then 2 else 3) + sign(-time)*abs(-4)", -2.0),
        ("semiLinear(-time, 2, 3) + min(1, 2) + max(3, 4.5) + 1/(1 + exp(1000))", 2.5),
    ] {
        assert_near(Run::of(&format!("Real y = {expression};"), 1.0).last("y"), expected, 1e-12);
    }
}

#[test]
fn time_scales_from_picoseconds_to_years_work() {
    let fast = Run::of("Real x(start = 1), v(nominal = 1e10); equation der(x) = v; der(v) = -1e20*x;", 2e-8);
    fast.follows("x", 1e-5, |t| (1e10 * t).cos());
    Run::of("Real x(start = 1); equation der(x) = -1e-9*x;", 3e9).follows("x", 1e-7, |t| (-1e-9 * t).exp());
    let small = "Real x(start = 1e-12, nominal = 1e-12); equation der(x) = -50*x;";
    Run::of(small, 5.0).follows("x", 1e-19, |t| 1e-12 * (-50.0 * t).exp());
}

#[test]
fn a_model_without_equations_runs() {
    assert_eq!(Run::of("", 1.0).now, crate::seconds(1.0));
    assert_eq!(Run::of("parameter Real p = 2; input Real u(start = 3);", 1.0).last("u"), 3.0);
}

#[test]
fn a_long_chain_and_a_large_model_need_no_deep_stack() {
    let mut body = String::from("Real x0 = time;");
    (1..5000).rev().for_each(|index| body += &format!("Real x{index} = x{} + 1;", index - 1));
    body += &format!("Real y = {}1{} + 0{};", "sin(".repeat(20), ")".repeat(20), " + time".repeat(150));
    body += &format!("Real z; equation 0 = z{};", " - time".repeat(225));
    let run = Run::of(&body, 1.0);
    assert_eq!((run.last("x4999"), run.last("z")), (5000.0, 225.0));
}
