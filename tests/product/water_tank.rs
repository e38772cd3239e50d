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

#[test]
fn linear_is_the_default_and_gives_a_sawtooth() {
    let outcome = Scratch::demo("water-tank").lockstep("run .");
    assert_eq!(outcome.stderr, "");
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
    let table = Scratch::demo("water-tank").lockstep("run . --set controller.margin=0 --stop 11").table();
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
