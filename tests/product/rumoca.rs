//! The models in `tests/peers/models`, against the independent Modelica simulator rumoca.

use std::process::Command;

use lockstep_core::{Options, Run, Verdict};

use crate::fmus::peer::installed;
use crate::support::{Table, repository};

const INTERVALS: u32 = 40;
/// Relative to the largest value of a variable.
const TOLERANCE: f64 = 1e-5;

fn agree(model: &str, stop: f64, variables: &[&str]) {
    let file = repository().join(format!("tests/peers/models/{model}.mo"));
    let interval = stop / f64::from(INTERVALS);
    let output = Command::new(installed("target/venv/bin/python"))
        .args([&repository().join("tests/peers/run_rumoca.py"), &file])
        .args(variables)
        .args(["--stop", &stop.to_string(), "--interval", &interval.to_string()])
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "rumoca failed; if it is not installed, run `tests/run`\n{said}");
    let peer = Table::parse(&String::from_utf8(output.stdout).unwrap());

    let mut options = Options::default();
    (options.stop, options.interval) = (Some(stop.to_string()), Some(interval.to_string()));
    (options.tolerance, options.record) = (Some(1e-9), variables.iter().map(|&name| name.to_owned()).collect());
    let mut csv = Vec::new();
    let summary = Run::prepare(&file, &options).unwrap().write_csv(&mut csv, |_| {});
    assert_eq!(summary.verdict, Verdict::Good, "{:?}", summary.problems);
    let ours = Table::parse(&String::from_utf8(csv).unwrap());

    for name in variables {
        let scale = peer.column(name).into_iter().fold(0.0, |most, value| value.abs().max(most));
        for time in (0..=INTERVALS).map(|row| f64::from(row) * interval) {
            let at = |table: &Table| table.series(name).into_iter().rfind(|it| (it.0 - time).abs() < 1e-9).unwrap().1;
            let (ours, peer) = (at(&ours), at(&peer));
            assert!((ours - peer).abs() <= TOLERANCE * scale, "`{name}` at {time} s is {ours}, not {peer}");
        }
    }
}

#[test]
fn connected_components() {
    agree("Filter", 4.0, &["store.v", "coil.i", "series.i"]);
}

#[test]
fn a_rigid_gear() {
    agree("Drive", 4.0, &["rotor.w", "load.phi", "gear.a.tau"]);
}

#[test]
fn arrays_and_for_equations() {
    agree("Rod", 2.0, &["T[1]", "T[12]", "mean"]);
}

#[test]
fn matrices() {
    agree("StateSpace", 10.0, &["x[3]", "y"]);
}

#[test]
fn a_function_with_a_loop() {
    agree("Polynomial", 10.0, &["x", "v"]);
}

#[test]
fn an_algorithm_section() {
    agree("Limiter", 5.0, &["x", "u"]);
}

#[test]
fn state_events_with_jumps() {
    agree("Ball", 4.0, &["h", "v", "bounces"]);
}

#[test]
fn hysteresis() {
    agree("Thermostat", 5.0, &["T", "heating"]);
}

#[test]
fn a_sampled_controller() {
    agree("Sampled", 4.0, &["x", "u"]);
}

#[test]
fn stiff_kinetics() {
    agree("Robertson", 40.0, &["a", "b", "c"]);
}

#[test]
fn index_three() {
    agree("Pendulum", 4.0, &["x", "y", "tension"]);
}

#[test]
fn a_nonlinear_loop() {
    agree("Rectifier", 2.0, &["load", "i"]);
}

#[test]
fn records_and_a_steady_start() {
    agree("Tanks", 10.0, &["first", "second"]);
}
