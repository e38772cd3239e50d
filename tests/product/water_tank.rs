//! The water tank against its closed forms.

use crate::support::{Scratch, Table, assert_close, greatest};

/// The level moves at 1 m/s and is sampled each millisecond, so it turns within 1 mm of 0.1 m and of 9.9 m.
pub fn assert_sawtooth(table: &Table) {
    let switches = table.changes("controller.valve");
    assert_eq!(switches.len(), 7, "{switches:?}");
    for (index, &time) in switches.iter().enumerate().skip(1) {
        assert_close(table.at("tank.level", time), if index % 2 == 1 { 9.9005 } else { 0.0995 }, 0.000_501);
    }
    switches[1..].windows(3).for_each(|three| assert_close(three[2] - three[0], 19.602, 0.002_01));
    assert!(greatest(&table.column("tank.level")) < 9.901_001);
}

/// Open, the level decays towards 0.5 / 0.4 = 1.25 m, so it falls from 3 m to 2 m in ln(1.75 / 0.75) / 0.4 s.
/// A poll comes up to 5 ms late, which moves the level 3.5 mm at most, and so a switch less than 15 ms.
pub fn assert_outflow(table: &Table) {
    let switches = table.changes("controller.valve");
    assert_eq!(switches.len(), 7, "{switches:?}");
    assert_close(switches[0], 6.0025, 0.002_501);
    for (index, pair) in switches.windows(2).enumerate() {
        let (start, length) = (table.at("tank.level", pair[0]), pair[1] - pair[0]);
        let (ideal, end) = match index % 2 {
            0 => (2.118_245, 1.25 + (start - 1.25) * (-0.4 * length).exp()),
            _ => (2.0, start + 0.5 * length),
        };
        assert_close(length, ideal + 0.005, 0.005_001);
        assert_close(table.at("tank.level", pair[1]), end, 1e-9);
    }
}

#[track_caller]
fn assert_only_the_verdict(stderr: &str) {
    assert!(stderr.starts_with("held no_overflow, margin ") && stderr.lines().count() == 1, "{stderr}");
}

#[test]
fn linear_is_the_default_and_gives_a_sawtooth() {
    let outcome = Scratch::demo("water-tank").lockstep("run .");
    assert_only_the_verdict(&outcome.stderr);
    let table = outcome.table();
    assert_eq!(table.names, ["time", "controller.level", "controller.valve", "tank.valve", "tank.level"]);
    assert_eq!(table.column("controller.level"), table.column("tank.level"));
    assert_sawtooth(&table);
}

#[test]
fn jacobi_turns_one_step_later() {
    // The level meets the mark exactly at a sample. A nanometre decides that tie as exact arithmetic does.
    let arguments = "run . --master jacobi --step 1ms --stop 20 --set controller.margin=0.100000001";
    let table = Scratch::demo("water-tank").lockstep(arguments).table();
    assert_eq!(table.rows.len(), 20_001);
    assert_close(table.at("tank.level", 0.001), -0.001, 1e-15);
    assert_close(greatest(&table.column("tank.level")), 9.901, 1e-9);
}

#[test]
fn outflow_follows_its_exponential() {
    assert_outflow(&Scratch::demo("water-tank").lockstep("run project.ron --variant outflow").table());
}

#[test]
fn without_a_margin_it_reaches_the_limit() {
    let outcome = Scratch::demo("water-tank").lockstep("run . --set controller.margin=0 --stop 11");
    outcome.assert(1, &["violated no_overflow at 10"]);
    let table = Table::parse(&outcome.stdout);
    assert_close(greatest(&table.column("tank.level")), 10.0005, 0.000_501);
    assert!(greatest(&table.column("tank.level")) >= 10.0);
}

/// At 12 s the level is falling already, so the new limit shows at the next top.
#[test]
fn the_scenario_lowers_the_limit() {
    let table = Scratch::demo("water-tank").lockstep("run . --scenario lower-limit").table();
    let late: Vec<f64> =
        table.series("tank.level").iter().filter(|point| point.0 > 20.0).map(|point| point.1).collect();
    assert_close(greatest(&late), 2.4005, 0.000_501);
}

/// The marks are found by the solver, so the step has no say.
#[test]
fn event_driven_turns_at_the_marks_whatever_the_step() {
    let (scratch, fall) = (Scratch::demo("water-tank"), (1.75_f64 / 0.75).ln() / 0.4);
    for step in ["1ms", "0.7", "20"] {
        let outcome = scratch.lockstep(&format!("run . --variant event-driven --step {step} --tolerance 1e-10"));
        assert_only_the_verdict(&outcome.stderr);
        let (table, mut expected) = (outcome.table(), 6.0);
        let switches = table.changes("controller.valve");
        assert_eq!(switches.len(), 7, "{switches:?}");
        for (index, &time) in switches.iter().enumerate() {
            let (mark, length) = if index % 2 == 0 { (3.0, fall) } else { (2.0, 2.0) };
            assert_close(time, expected, 1e-7);
            assert_close(table.at("tank.level", time), mark, 1e-9);
            expected += length;
        }
        assert!(greatest(&table.column("tank.level")) < 3.0 + 1e-9);
        assert_eq!(["controller.high", "controller.low"].map(|name| table.at(name, 20.0)), [4.0, 3.0]);
    }
}

#[test]
fn event_driven_has_marks_that_can_be_set_and_runs_under_jacobi() {
    let scratch = Scratch::demo("water-tank");
    let run = |more: &str| scratch.lockstep(&format!("run . --variant event-driven {more}")).table();
    let switches = run("--set tank.maxl=4 --set tank.minl=1.5").changes("controller.valve");
    assert_close(switches[0], 8.0, 1e-8);
    assert_close(switches[1], 8.0 + 11_f64.ln() / 0.4, 1e-4);
    let lowered = run("--scenario lower-limit").series("tank.level");
    assert_close(greatest(&lowered.iter().filter(|it| it.0 > 12.0).map(|it| it.1).collect::<Vec<_>>()), 2.5, 1e-8);
    // The mark is passed at 6 s, heard of at 6.3 s, and answered at 7 s.
    assert_close(run("--master jacobi --step 0.7").at("tank.level", 7.0), 3.5, 1e-9);
    assert_eq!(scratch.lockstep("check .").stderr, "");
}

#[test]
fn a_scenario_may_name_another_implementations_variable_but_no_unknown_one() {
    let scratch = Scratch::demo("water-tank");
    scratch.write("project.ron", scratch.read("project.ron").replace("tank.maxl", "tank.maxx"));
    scratch.lockstep("run . --scenario lower-limit").assert(2, &["`tank.maxx`"]);
}
