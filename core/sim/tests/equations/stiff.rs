//! Stiff models. Errors are in units of the tolerance, and the rows count the steps.

use std::f64::consts::PI;

use lockstep_model::{Diagnostic, Solver, Time};
use lockstep_sim::component::Setup;

use crate::{Run, assert_near, model, seconds, setup};

const ABLE: [Solver; 2] = [Solver::Auto, Solver::Stiff];

pub fn solve(body: &str, stop: f64, solver: Solver, tolerance: f64) -> Result<Run, Diagnostic> {
    let mut run = Run::with(&model(body), Setup { solver, tolerance, ..setup(stop) })?;
    run.until(stop).map(|()| run)
}

#[track_caller]
fn assert_steps(run: &Run, most: usize) {
    assert!(run.rows.len() <= most, "{} steps", run.rows.len());
    assert_eq!(run.notices, []);
}

/// The values at 40 s are those of Hairer and Wanner's test set. Late on, `a` tends to `1e8/(3e7*0.04²*t)`.
#[test]
fn robertsons_reaction_has_its_published_values() {
    let body = "Real a(start = 1, nominal = 1e-6), b(nominal = 1e-10), c; equation
        der(a) = -0.04*a + 1e4*b*c; der(b) = 0.04*a - 1e4*b*c - 3e7*b^2; der(c) = 3e7*b^2;";
    for solver in ABLE {
        for (tolerance, steps) in [(1e-4, 90), (1e-7, 150), (1e-10, 1300)] {
            let run = solve(body, 40.0, solver, tolerance).unwrap();
            for (name, value) in [("a", 0.7158270687194), ("b", 9.185534764558e-6), ("c", 0.2841637457458)] {
                assert_near(run.last(name) / value, 1.0, 3.0 * tolerance);
            }
            assert_steps(&run, steps);
        }
        let run = solve(body, 4e9, solver, 1e-7).unwrap();
        assert_near(run.last("a") * 3e7 * 0.04 * 0.04 * 4e9 / 1e8, 1.0, 1e-4);
        assert_near(run.last("a") + run.last("b") + run.last("c"), 1.0, 1e-9);
        assert_steps(&run, 500);
    }
}

/// The values are those of VDPOL in the Test Set for IVP Solvers.
#[test]
fn van_der_pols_oscillator_has_its_published_values() {
    let body = "Real x(start = 2), v(nominal = 1e-3); equation der(x) = v; der(v) = 1000*(1 - x^2)*v - x;";
    for solver in ABLE {
        for (tolerance, steps) in [(1e-5, 480), (1e-8, 2500)] {
            let run = solve(body, 2000.0, solver, tolerance).unwrap();
            assert_near(run.last("x"), 1.706167732170469, 10.0 * tolerance);
            assert_near(1e3 * run.last("v"), -0.8928097010248125, 10.0 * tolerance);
            assert_steps(&run, steps);
        }
    }
}

/// The end of a step is right here however long it is, which leaves the rows between at risk.
#[test]
fn prothero_and_robinsons_equation_is_right_between_the_steps_too() {
    for solver in ABLE {
        for (rate, tolerance, most) in [(1e3, 1e-6, 450), (1e6, 1e-6, 450), (1e6, 1e-10, 4000), (1e18, 1e-8, 1300)] {
            let body = format!("Real x(start = 1); equation der(x) = -{rate:e}*(x - cos(time)) - sin(time);");
            let mut run = Run::with(&model(&body), Setup { solver, tolerance, ..setup(100.0) }).unwrap();
            while run.now < seconds(100.0) {
                let reach = run.component.look_ahead(seconds(100.0)).unwrap().time;
                for tenth in 1..=10 {
                    let time = run.now + Time::from_nanos((reach - run.now).nanos() * tenth / 10);
                    assert_near(run.component.peek(time).unwrap()[0], time.seconds().cos(), 4.0 * tolerance);
                }
                run.now = run.component.advance(reach, &mut run.notices).unwrap();
                run.react().unwrap();
            }
            assert_steps(&run, most);
        }
    }
}

#[test]
fn rates_of_one_and_a_million_cost_few_steps() {
    let body = "Real x(start = 2), y; equation der(x) + der(y) = -(x + y); der(x) - der(y) = -1e6*(x - y);";
    for solver in ABLE {
        let run = solve(body, 10.0, solver, 1e-8).unwrap();
        run.follows("x", 3e-8, |t| (-t).exp() + (-1e6 * t).exp());
        run.follows("y", 3e-8, |t| (-t).exp() - (-1e6 * t).exp());
        assert_steps(&run, 100);
    }
}

#[test]
fn a_rods_modes_decay_at_their_own_rates() {
    let (size, gain) = (200, 201.0_f64 * 201.0);
    let mode = |k: f64, node: usize, t: f64| {
        let angle = k * PI / (size + 1) as f64;
        (angle * node as f64).sin() * (-4.0 * gain * (angle / 2.0).sin().powi(2) * t).exp()
    };
    let exact = |node, t| mode(1.0, node, t) + mode(7.0, node, t) + mode(190.0, node, t);
    let declarations: String = (1..=size).map(|i| format!("Real T{i}(start = {:e});", exact(i, 0.0))).collect();
    let equation = |i: usize| format!("der(T{i}) = {gain}*(T{} - 2*T{i} + T{});", i - 1, i + 1);
    let equations: String = (1..=size).map(equation).collect();
    let body = format!("constant Real T0 = 0, T{} = 0; {declarations} equation {equations}", size + 1);
    for solver in ABLE {
        let run = solve(&body, 1.0, solver, 1e-7).unwrap();
        [1, 77, size].into_iter().for_each(|i| run.follows(&format!("T{i}"), 5e-7, |t| exact(i, t)));
        assert_steps(&run, 150);
    }
}

#[test]
fn events_are_located_in_a_stiff_model() {
    // The sensor's lag of a microsecond makes each switch late by as much, and each stretch after the first longer by
    // the time that it takes to undo the overshoot.
    let body = "Real T(start = 18), sensed(start = 18); Boolean on(start = true); equation
        der(T) = (if on then 30 else 10) - T; 1e-6*der(sensed) = T - sensed;
        when sensed > 22 then on = false; elsewhen sensed < 18 then on = true; end when;";
    for solver in ABLE {
        let run = solve(body, 5.0, solver, 1e-10).unwrap();
        assert_eq!(run.events.len(), 24);
        for (k, event) in (0..).map(f64::from).zip(run.events.iter().step_by(2)) {
            assert_near(event.seconds(), (k + 1.0) * (1.5_f64.ln() + 1e-6) + k * 1e-6 * 8.0 / 12.0, 3e-8);
        }
        assert_steps(&run, 350);
    }
}

#[test]
fn an_infinite_slope_does_not_hold_a_state_still() {
    for solver in ABLE {
        for level in [0.0, 1e-30] {
            let filling = format!("Real h(start = {level:e}); equation der(h) = 1 - sqrt(h);");
            let run = solve(&filling, 3.0, solver, 1e-8).unwrap();
            let time_to_reach = |h: f64| -2.0 * (h.sqrt() + (1.0 - h.sqrt()).ln());
            run.column("h").for_each(|(time, level)| assert_near(time_to_reach(level), time, 1e-6));
        }
    }
}

#[test]
fn a_sampled_input_costs_one_step_a_period() {
    let body = "input Real u; Real x, y; equation der(x) = u - x; der(y) = 1e9*(x - y);";
    for solver in ABLE {
        let mut run = Run::with(&model(body), Setup { solver, tolerance: 1e-6, ..setup(1.0) }).unwrap();
        let mut exact = 0.0;
        for period in 1..=1000 {
            let input = 5.0 * ((f64::from(period) / 50.0).sin() - run.last("y"));
            run.component.set(0, input, 0.0);
            run.component.react(&mut run.notices).unwrap();
            run.until(f64::from(period) / 1000.0).unwrap();
            exact = input + (exact - input) * (-1e-3_f64).exp();
            assert_near(run.last("y"), exact, 1e-6);
        }
        assert_steps(&run, 1050);
    }
}
