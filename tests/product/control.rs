//! The library's P, PI, PD and PID controllers against closed forms, and the templates.

use crate::manual::examples;
use crate::support::{Scratch, Table, assert_close};

const PERIOD: f64 = 0.01;

/// A node `law` of the library, whose set point is `r.y`. It measures `y.y`, which is a step or a lag of its effort.
fn run(class: &str, settings: &str, is_closed: bool, stop: u32) -> Table {
    let scratch = Scratch::new(&[]);
    lockstep_assets::blocks().for_each(|block| scratch.write(block.file, block.text));
    let (plant, wire) = if is_closed { ("FirstOrder", r#"("law.effort", "y.u")"#) } else { ("Step", "") };
    let project = format!(
        r#"(format: 1, nodes: {{
            "r": (implementations: [(kind: equations, file: "Step.mo")]),
            "y": (implementations: [(kind: equations, file: "{plant}.mo")]),
            "law": (implementations: [(kind: controller, class: "Lockstep.Control.{class}")]),
        }}, wires: [("r.y", "law.setpoint"), ("y.y", "law.measured"), {wire}])"#
    );
    scratch.write("project.ron", project);
    let outcome = scratch.lockstep(&format!("run . --stop {stop} --set {}", settings.replace(' ', " --set ")));
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    outcome.table()
}

/// After the sample with this number.
fn sample(table: &Table, name: &str, number: u32) -> f64 {
    table.series(name).iter().rfind(|(time, _)| *time < (f64::from(number) + 0.5) * PERIOD).unwrap().1
}

/// The effort `k` samples after a unit step of the error, of which the P and the D term see the parts `b` and `c`.
fn step_response([kp, ti, td, n, b, c]: [f64; 6], k: u32) -> f64 {
    let (lag, k) = (td / n, f64::from(k));
    let integral = if ti > 0.0 { k * PERIOD / ti } else { 0.0 };
    kp * (b + integral + c * td / (lag + PERIOD) * (lag / (lag + PERIOD)).powf(k))
}

#[test]
fn steps_of_the_set_point_and_of_the_measurement_give_the_sums_of_the_difference_equations() {
    for (class, settings, [ti, td, c]) in [
        ("P", "", [0.0, 0.0, 0.0]),
        ("PI", " law.ti=0.4", [0.4, 0.0, 0.0]),
        ("PD", " law.td=0.3 law.n=5 law.c=0.25", [0.0, 0.3, 0.25]),
        ("PID", " law.ti=0.4 law.td=0.3 law.n=5", [0.4, 0.3, 0.0]),
    ] {
        let table = run(class, &format!("r.at=0.095 y.at=0.495 y.after=2 law.kp=3 law.b=0.5{settings}"), false, 1);
        for k in 0..100_u32 {
            let since = |start, b, c| k.checked_sub(start).map_or(0.0, |k| step_response([3.0, ti, td, 5.0, b, c], k));
            assert_close(sample(&table, "law.effort", k), since(10, 0.5, c) - 2.0 * since(50, 1.0, 1.0), 1e-10);
        }
    }
}

#[test]
fn the_first_sample_gives_no_kick() {
    assert_eq!(sample(&run("PD", "y.before=5", false, 1), "law.effort", 0), -5.0);
}

/// The plant's gain is 2, so without an integral term the loop comes to rest at 2 kp b / (1 + 2 kp).
#[test]
fn only_an_integral_term_removes_the_steady_error() {
    for (class, rest) in [("P", 0.8 / 1.8), ("PD", 0.8 / 1.8), ("PI", 1.0), ("PID", 1.0)] {
        let table = run(class, "y.k=2 law.kp=4 law.b=0.5", true, 30);
        assert_close(table.at("y.y", 30.0), rest, 1e-6);
    }
}

/// For 500 samples an error of 1 asks for more than the limit of 0.5, and then the error is -0.25.
#[test]
fn anti_windup_lets_go_of_the_limit_at_once() {
    let settings = "r.before=1 r.at=4.995 r.after=-0.25 y.after=0 law.high=0.5";
    // The integral term nears the limit by a hundredth of the gap in each sample.
    let table = run("PI", settings, false, 6);
    assert_eq!(sample(&table, "law.effort", 499), 0.5);
    assert_close(sample(&table, "law.effort", 500), 0.5 * (1.0 - 0.99_f64.powi(500)) - 0.25, 1e-10);

    // It winds up to 5, and needs 17 s to come down to 0.75.
    let table = run("PI", &format!("{settings} law.antiWindup=0"), false, 23);
    assert_eq!(sample(&table, "law.effort", 2199), 0.5);
    assert_close(sample(&table, "law.effort", 2201), 0.5 - 0.0025, 1e-9);

    // However high the rate, no more than the excess is taken back.
    let table = run("PI", &format!("{settings} law.antiWindup=1000 law.low=-0.6"), false, 6);
    assert_close(sample(&table, "law.integral", 499), 0.5 - 1.0 + PERIOD, 1e-10);
    assert_eq!(sample(&table, "law.effort", 500), -0.6);
}

const OWNER: &str = "class Owner
instance variables
  p : P := new P(2, 0.01);  pi : PI := new PI(3, 0.5, 0.01);  pd : PD := new PD(4, 0.2, 0.01);
  pid : PID := new PID(5, 0.25, 0.1, 0.01);  other : PID := new PID(1, 1, 1, 0.01);
  k : nat := 0;  a : real := 0;  b : real := 0;  c : real := 0;  d : real := 0;  e : real := 0;
operations
  public Owner : () ==> Owner
  Owner() == (p.setLimits(-1, 1.5); pi.reset(7); pid.setWeights(0.5, 1); pid.setFilter(4); other.setGains(6, 2, 0));
  step() ==
    let r = if k = 0 then 0 else 1 in
      ( a := p.update(r, 0); b := pi.update(r, 0); c := pd.update(0, -r); d := pid.update(r, 0); e := other.update(r, 0);
        k := k + 1 );
thread periodic(10E6, 0, 0, 0)(step)
end Owner";

#[test]
fn objects_each_have_their_own_gains_and_their_own_past() {
    let table = Scratch::new(&[("Owner.vdmrt", OWNER)]).lockstep("run Owner.vdmrt --stop 1").table();
    for k in 0..50 {
        assert_eq!(sample(&table, "a", k + 1), 1.5);
        for (name, offset, tuning) in [
            ("b", 7.0, [3.0, 0.5, 0.0, 10.0, 1.0, 0.0]),
            ("c", 0.0, [4.0, 0.0, 0.2, 10.0, 1.0, 1.0]),
            ("d", 0.0, [5.0, 0.25, 0.1, 4.0, 0.5, 1.0]),
            ("e", 0.0, [6.0, 2.0, 0.0, 10.0, 1.0, 0.0]),
        ] {
            assert_close(sample(&table, name, k + 1), offset + step_response(tuning, k), 1e-10);
        }
    }
}

#[test]
fn a_senseless_tuning_is_an_error() {
    for (right, wrong, cause) in [
        ("new P(2, 0.01)", "new P(2, 0)", "Positive"),
        ("new PI(3, 0.5, 0.01)", "new PI(3, -0.5, 0.01)", "NonNegative"),
        ("setLimits(-1, 1.5)", "setLimits(2, 1.5)", "precondition of `setLimits`"),
        ("new PD(4, 0.2, 0.01)", "new PD()", "precondition of `update`"),
    ] {
        let outcome = Scratch::new(&[("Owner.vdmrt", &OWNER.replace(right, wrong))]).lockstep("run Owner.vdmrt");
        assert!(outcome.code != 0 && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

/// The outer loop asks for a speed of 2 (1 - 0), and the inner one integrates that until it meets its limit.
#[test]
fn the_manuals_cascade_runs() {
    let scratch = Scratch::new(&[("Cascade.vdmrt", &examples("docs/library.md", "vdm")[0])]);
    let table = scratch.lockstep("run Cascade.vdmrt --stop 1").table();
    assert_close(sample(&table, "voltage", 10), 2.0 * step_response([4.0, 0.5, 0.0, 1.0, 1.0, 0.0], 10), 1e-10);
    assert_eq!(table.at("voltage", 1.0), 12.0);
}

fn with_the_templates() -> Scratch {
    let scratch = Scratch::new(&[]);
    lockstep_assets::templates().for_each(|template| scratch.write(template.block.file, template.block.text));
    scratch
}

#[test]
fn the_state_machine_heats_holds_and_rests() {
    let scratch = with_the_templates();
    let room = "model Room\n  output Real y = if time < 0.995 then 0 else 0.7;\nend Room;\n";
    scratch.write("Room.mo", room);
    let nodes = [("room", "Room.mo"), ("modes", "StateMachine.vdmrt")];
    scratch.write("project.ron", crate::support::project(&nodes, &[("room.y", "modes.measured")], ""));
    let table = scratch.lockstep("run . --stop 4").table();
    assert_eq!([0, 99, 100, 299, 300].map(|k| sample(&table, "modes.heating", k)), [1.0, 1.0, 0.6, 0.6, 0.0]);
}

/// 1 ms on the first CPU, the three characters of `(3)` at 10,000 a second, and 3 ms on the second.
#[test]
fn the_systems_effort_appears_after_two_jobs_and_a_message() {
    let table = with_the_templates().lockstep("run System.vdmrt --stop 0.1 --set measured=3").table();
    assert_eq!(table.changes("effort"), [0.0043]);
}

/// The second event comes while the first handler is at work, so the mutex holds it until 0.5 s.
#[test]
fn the_event_driven_template_answers_in_turn_and_raises_its_event() {
    let scratch = with_the_templates();
    let actions = r#"(at: "0.25 s", set: "c.high", to: true), (at: "0.375 s", set: "c.low", to: true)"#;
    let scenario = format!(r#"scenarios: [(name: "s", actions: [{actions}])], default_scenario: "s","#);
    scratch.write("project.ron", crate::support::project(&[("c", "EventDriven.vdmrt")], &[], &scenario));
    let table = scratch.lockstep("run . --stop 1 --set c.reaction=250").table();
    assert_eq!([table.changes("c.openings"), table.changes("c.emptied")], [[0.5], [0.5]]);
    assert_eq!(table.at("c.valve", 1.0), 0.0);
}
