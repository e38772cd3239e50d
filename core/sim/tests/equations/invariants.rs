//! Models of a higher index stay on their constraints.

use lockstep_model::Solver;

use crate::assert_near;
use crate::contract::assert_undisturbed;
use crate::stiff::solve;

/// It is let go level with its pivot.
const PENDULUM: &str = "Real x(start = 1), y(fixed = true), u, v(fixed = true), pull; Integer n; equation
    der(x) = u; der(y) = v; der(u) = -pull*x; der(v) = -pull*y - 1; x^2 + y^2 = 1;";

/// The complete elliptic integral of the first kind at one half.
const QUARTER_PERIOD: f64 = 1.854_074_677_301_372;

fn pendulum(more: &str) -> String {
    PENDULUM.to_owned() + more
}

#[test]
fn a_pendulum_keeps_its_length_and_counts_each_swing_once() {
    for solver in [Solver::Explicit, Solver::Stiff] {
        let body = pendulum("when {x < 0, x > 0} then n = pre(n) + 1; end when;");
        let run = solve(&body, 400.0 * QUARTER_PERIOD, solver, 1e-6).unwrap();
        run.column("x").zip(run.column("y")).for_each(|((_, x), (_, y))| assert_near(x.hypot(y), 1.0, 1e-8));
        assert_eq!(run.last("n"), 200.0);
    }
}

#[test]
fn a_pendulum_rebounds_from_a_wall_along_its_circle() {
    // One velocity is reversed, and the constraint reverses the other. The swing back then mirrors the swing down.
    let body = pendulum("when x < 0.6 then reinit(u, -pre(u)); n = pre(n) + 1; end when;");
    for solver in Solver::ALL {
        let impact = solve(&body, 2.0, solver, 1e-9).unwrap().events[0].seconds();
        let run = solve(&body, 6.0 * impact, solver, 1e-9).unwrap();
        assert_eq!(run.last("n"), 3.0);
        ["y", "u", "v"].into_iter().for_each(|name| assert_near(run.last(name), 0.0, 1e-6));
        assert_undisturbed(&body, solver);
    }
}

#[test]
fn a_jump_beyond_the_reach_of_a_constraint_is_refused() {
    let body = pendulum("when time > 1 then reinit(x, 0); reinit(y, 0); n = 1; end when;");
    let error = solve(&body, 2.0, Solver::Auto, 1e-8).err().unwrap();
    assert!(error.message.contains("constraint") && error.span.is_some(), "{error}");
}
