//! Delay equations against the method of steps.

use crate::{Run, assert_near, model, seconds};

/// The solution of `x' = -x(t - 1)` from a past that is 1.
fn by_steps(t: f64) -> f64 {
    let term = |k: i32| (-(t - f64::from(k - 1))).powi(k) / (1..=k).map(f64::from).product::<f64>();
    (0..=t as i32 + 1).map(term).sum()
}

const FEEDBACK: &str = "Real x(start = 1); equation der(x) = -delay(x, 1);";

#[test]
fn delayed_feedback_follows_the_method_of_steps() {
    Run::of(FEEDBACK, 10.0).follows("x", 2e-7, by_steps);
}

#[test]
fn a_fast_signal_is_kept_to_the_tolerance_though_no_state_follows_it() {
    let run = Run::of("Real u = sin(40*time), y; equation y = delay(u, 0.7);", 20.0);
    run.follows("y", 1e-7, |t| (40.0 * (t - 0.7).max(0.0)).sin());
}

#[test]
fn a_delay_may_vary_and_vanish() {
    // The pantograph equation x' = x(t/2) has the series of t^n / (n! 2^(n(n - 1)/2)).
    let series = |t: f64| (0..20).rfold(1.0, |sum, n| 1.0 + sum * t / f64::from(n + 1) / 2.0_f64.powi(n));
    Run::of("Real x(start = 1); equation der(x) = delay(x, time/2, 2);", 3.0).follows("x", 1e-6, series);
    let swinging = Run::of("Real u = cos(time), y; equation y = delay(u, 1 + sin(3*time), 2);", 6.0);
    swinging.follows("y", 1e-7, |t| (t - 1.0 - (3.0 * t).sin()).max(0.0).cos());
    Run::of("Real x(start = 1); equation der(x) = -delay(x, 0);", 3.0).follows("x", 1e-7, |t| (-t).exp());
}

#[test]
fn jumps_come_again_sharply_and_on_time() {
    let run = Run::of(
        "Real u = if time >= 1 then 2 else -1, y, z, x; equation y = delay(u, 0.3); z = delay(y, 0.25 + time/10, 2);
        der(x) = y;",
        3.0,
    );
    let around = |name, time: f64| {
        let rows: Vec<_> = run.column(name).filter(|row| (row.0 - time).abs() < 1.5e-9).map(|row| row.1).collect();
        (rows[0], rows[rows.len() - 1])
    };
    assert!(run.events.contains(&seconds(1.3)));
    assert_eq!([around("y", 1.3), around("z", 1.55 / 0.9)], [(-1.0, 2.0); 2]);
    assert!(run.column("y").chain(run.column("z")).all(|(_, value)| value == -1.0 || value == 2.0));
    assert_near(run.last("x"), -1.3 + 2.0 * 1.7, 1e-12);
}

#[test]
fn a_signal_may_be_its_own_echo() {
    let run = Run::of("Real y; equation y = delay(y, 1)/2 + (if time >= 0.5 then 1 else 0);", 4.0);
    assert_near(run.last("y"), 1.875, 1e-12);
}

#[test]
fn a_delay_out_of_range_is_named() {
    for (lag, cause, time) in [("1 - time", "is negative", 1.0), ("time", "longer than its maximum of 2 s", 2.0)] {
        let mut run = Run::start(&model(&format!("Real y; equation y = delay(time, {lag}, 2);")), 3.0, &[]).unwrap();
        let error = run.until(3.0).unwrap_err();
        assert!(error.message.contains(cause) && error.span.is_some(), "{error}");
        assert_near(error.time.unwrap().seconds(), time, 1e-6);
    }
}

#[test]
fn the_past_is_part_of_a_snapshot() {
    let mut run = Run::start(&model(FEEDBACK), 8.0, &[]).unwrap();
    run.until(2.5).unwrap();
    let saved = run.component.save().unwrap().unwrap();
    run.rows.clear();
    run.until(8.0).unwrap();
    let first = std::mem::take(&mut run.rows);
    run.component.restore(&saved).unwrap();
    run.now = seconds(2.5);
    run.until(8.0).unwrap();
    assert_eq!(run.rows, first);
}

#[test]
fn a_delay_of_zero_gives_the_present_value_or_is_named() {
    for equations in ["y = delay(u, lag); u = sin(time);", "u = sin(time); y = delay(u, lag);"] {
        Run::of(&format!("parameter Real lag = 0; Real y, u; equation {equations}"), 3.0).follows("y", 1e-14, f64::sin);
    }
    let looped = model("parameter Real lag = 0; Real y; equation y = delay(y, lag)/2 + time;");
    let error = Run::start(&looped, 1.0, &[]).and_then(|mut run| run.until(1.0)).unwrap_err();
    assert!(error.message.starts_with("the delay is zero"), "{error}");
}
