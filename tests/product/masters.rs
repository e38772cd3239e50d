//! What the masters promise, on small co-models with known answers.

use crate::support::{Scratch, assert_close, controller, project};

const CONSTANT: (&str, &str) = ("Constant.mo", "model Constant parameter Real k = 3; output Real y = k; end Constant;");
const GAIN: (&str, &str) =
    ("Gain.mo", "model Gain parameter Real k = 2; input Real u; output Real y = k * u; end Gain;");
const CLOCK: (&str, &str) = ("Clock.mo", "model Clock output Real y = time; end Clock;");
const INTEGRATOR: (&str, &str) = (
    "Integrator.mo",
    "model Integrator parameter Real k = 1; input Real u; output Real y(start = 0, fixed = true);
     equation der(y) = k * u; end Integrator;",
);
const BALL: (&str, &str) = (
    "Ball.mo",
    "model Ball output Real y(start = 1, fixed = true); Real v(start = 0, fixed = true);
     equation der(y) = v; der(v) = -8; when y <= 0 then reinit(v, -0.75 * pre(v)); end when; end Ball;",
);

fn co_model(nodes: &[(&str, &str)], wires: &[(&str, &str)], rest: &str) -> Scratch {
    let scratch = Scratch::new(&[CONSTANT, GAIN, CLOCK, INTEGRATOR, BALL]);
    scratch.write("Copy.vdmrt", controller("y := u", "10E6, 0, 0, 0"));
    scratch.write("Count.vdmrt", controller("y := u + 1", "10E6, 0, 0, 0"));
    scratch.write("Slow.vdmrt", controller("duration(4E6) y := u", "10E6, 0, 0, 0"));
    scratch.write("Jitter.vdmrt", controller("y := -u", "10E6, 3E6, 0, 0"));
    scratch.write("project.ron", project(nodes, wires, rest));
    scratch
}

#[test]
fn start_values_pass_through_chains_and_groups() {
    let nodes = [("z", "Constant.mo"), ("g.h.b", "Gain.mo"), ("g.a", "Gain.mo")];
    let scratch = co_model(&nodes, &[("z.y", "g.h.b.u"), ("g.h.b.y", "g.a.u")], "");
    for master in ["event", "jacobi"] {
        assert_eq!(scratch.lockstep(&format!("run . --master {master}")).table().column("g.a.y")[0], 12.0);
    }
}

#[test]
fn every_release_sees_the_present_value_however_long_the_step() {
    let scratch = co_model(&[("clock", "Clock.mo"), ("c", "Copy.vdmrt")], &[("clock.y", "c.u")], "");
    let table = scratch.lockstep("run . --step 0.2 --interval 10ms").table();
    assert_eq!((table.rows.len(), table.column("c.y")), (101, table.column("time")));
}

#[test]
fn wired_equation_blocks_have_no_coupling_error_under_event_only() {
    let nodes = [("sine", "Integrator.mo"), ("cosine", "Integrator.mo")];
    let scratch = co_model(&nodes, &[("sine.y", "cosine.u"), ("cosine.y", "sine.u")], "");
    let arguments = "run . --set cosine.k=-1 --set cosine.y=1 --stop 5 --step 0.1 --tolerance 1e-9";
    assert_close(scratch.lockstep(arguments).table().at("sine.y", 5.0), 5_f64.sin(), 1e-8);
    // Holding each input for a step is Euler's method, which turns by atan(h) and grows by sqrt(1 + h²).
    let euler = 1.01_f64.powi(25) * (50.0 * 0.1_f64.atan()).sin();
    assert_close(scratch.lockstep(&format!("{arguments} --master jacobi")).table().at("sine.y", 5.0), euler, 1e-12);
}

#[test]
fn controllers_run_in_the_order_of_their_wires_and_jacobi_lags_at_each() {
    let nodes = [("clock", "Clock.mo"), ("z", "Copy.vdmrt"), ("gain", "Gain.mo"), ("a", "Copy.vdmrt")];
    let scratch = co_model(&nodes, &[("clock.y", "z.u"), ("z.y", "gain.u"), ("gain.y", "a.u")], "");
    assert_eq!(scratch.lockstep("run . --step 10ms").table().at("a.y", 0.5), 1.0);
    assert_eq!(scratch.lockstep("run . --step 10ms --master jacobi").table().at("a.y", 0.5), 2.0 * 0.47);
}

#[test]
fn controllers_in_a_cycle_all_read_before_any_writes() {
    let scratch = co_model(&[("a", "Count.vdmrt"), ("b", "Count.vdmrt")], &[("a.y", "b.u"), ("b.y", "a.u")], "");
    let table = scratch.lockstep("run . --stop 90ms").table();
    assert_eq!((table.at("a.y", 0.09), table.at("b.y", 0.09)), (10.0, 10.0));
}

#[test]
fn a_job_that_takes_time_acts_on_the_plant_when_it_ends() {
    let nodes = [("k", "Constant.mo"), ("slow", "Slow.vdmrt"), ("sum", "Integrator.mo")];
    let scratch = co_model(&nodes, &[("k.y", "slow.u"), ("slow.y", "sum.u")], "");
    assert_close(scratch.lockstep("run . --step 0.5").table().at("sum.y", 1.0), 3.0 * 0.996, 1e-12);
}

#[test]
fn an_event_gives_two_rows_and_cuts_the_other_nodes_back() {
    let scratch = co_model(&[("ball", "Ball.mo"), ("a", "Clock.mo"), ("z", "Clock.mo")], &[], "");
    let table = scratch.lockstep("run . --stop 0.6 --step 0.3").table();
    let speeds = table.series("ball.v");
    let twice: Vec<_> = speeds.windows(2).filter(|pair| pair[0].0 == pair[1].0).collect();
    let [&[(time, before), (_, after)]] = twice[..] else { panic!("{twice:?}") };
    assert_close(time, 0.5, 1.1e-9);
    assert_close(before, -4.0, 1e-7);
    assert_close(after, 3.0, 1e-7);
    assert_eq!((table.column("a.y"), table.column("z.y")), (table.column("time"), table.column("time")));
}

#[test]
fn scenario_actions_hit_their_instant_under_both_masters() {
    let scenario = r#"scenarios: [(name: "s", actions: [
        (at: "0.7", set: "sum.k", to: 10), (at: "123456789 ns", set: "sum.u", to: 2), (at: 0, set: "sum.y", to: 5)])]"#;
    let scratch = co_model(&[("sum", "Integrator.mo")], &[], scenario);
    for master in ["event", "jacobi"] {
        let table = scratch.lockstep(&format!("run . --scenario s --step 0.5 --master {master}")).table();
        assert_close(table.at("sum.y", 1.0), 5.0 + 2.0 * (0.7 - 0.123_456_789) + 20.0 * 0.3, 1e-12);
    }
}

#[test]
fn a_variant_changes_implementations_values_and_wires() {
    let variant = r#"variants: [(name: "v", set: {"b.k": 7}, without_wires: [("a.y", "gain.u")],
        with_wires: [("b.y", "gain.u")], run: (stop: 2))]"#;
    let scratch =
        co_model(&[("a", "Constant.mo"), ("b", "Constant.mo"), ("gain", "Gain.mo")], &[("a.y", "gain.u")], variant);
    assert_eq!(scratch.lockstep("run .").table().at("gain.y", 1.0), 6.0);
    assert_eq!(scratch.lockstep("run . --variant v").table().at("gain.y", 2.0), 14.0);
    assert_eq!(scratch.lockstep("run . --variant v --set b.k=1").table().at("gain.y", 2.0), 2.0);
}

#[test]
fn time_does_not_drift() {
    let table = co_model(&[("c", "Slow.vdmrt")], &[], "").lockstep("run . --stop 15 --interval 0.005").table();
    assert_eq!(table.column("time"), (0..=3000).map(|row| f64::from(row) / 200.0).collect::<Vec<_>>());
}

/// Random diagrams: grouping, a second run and the interval change no bit, and the seed does.
#[test]
fn the_equivalences_hold() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let kinds = ["Integrator.mo", "Copy.vdmrt", "Slow.vdmrt", "Jitter.vdmrt", "Integrator.mo"];
        let mut files = vec!["Ball.mo", "Jitter.vdmrt"];
        files.extend((0..5).map(|_| random.choice(kinds).unwrap()));
        let sources: Vec<_> = (1..7).map(|node| if node == 1 { 0 } else { random.usize(0..7) }).collect();
        let groups: Vec<_> = (0..7).map(|_| random.choice(["", "z.", "a.", "z.m."]).unwrap()).collect();
        let master = if seed % 4 == 3 { "jacobi" } else { "event" };
        let run = |groups: &[&str], options: &str| {
            let path = |node: usize| format!("{}n{node}", groups[node]);
            let paths: Vec<_> = (0..7).map(path).collect();
            let wires: Vec<_> = (1..7).map(|node| (path(sources[node - 1]) + ".y", path(node) + ".u")).collect();
            let nodes: Vec<_> = paths.iter().map(String::as_str).zip(files.iter().copied()).collect();
            let wires: Vec<_> = wires.iter().map(|(from, to)| (from.as_str(), to.as_str())).collect();
            let records: String = paths.iter().map(|path| format!(" --record {path}.y")).collect();
            let arguments = format!("run . --step 20ms --master {master}{records} {options}");
            co_model(&nodes, &wires, "").lockstep(&arguments).table()
        };
        let flat = run(&[""; 7], "");
        assert_eq!(run(&groups, "").rows, flat.rows, "seed {seed}");
        assert!(master == "jacobi" || run(&[""; 7], "--seed 1").rows != flat.rows);
        let (coarse, fine) = (run(&[""; 7], "--interval 0.1"), run(&[""; 7], "--interval 0.0001"));
        for (index, row) in coarse.rows.iter().enumerate() {
            assert_eq!((Some(row), row), (flat.rows.iter().rfind(|it| it[0] == row[0]), &fine.rows[index * 1000]));
        }
    }
}
