//! Physical parts, connected on the canvas and in text, against closed forms.

use crate::support::{Scratch, Table, assert_close};

/// A project of library parts, written `name Shelf.Part a=1 b=2`, and wires, written `a.p b.n`. `one` is a signal.
fn drawing(parts: &[&str], wires: &str) -> Scratch {
    let node = |part: &&str| {
        let mut words = part.split(' ');
        let (name, class) = (words.next().unwrap(), words.next().unwrap());
        let set: String = words.map(|word| format!("\"{},", word.replace('=', "\": "))).collect();
        format!("{name:?}: (implementations: [(kind: equations, class: \"Lockstep.{class}\", set: {{{set}}})]),\n")
    };
    let nodes: String = parts.iter().map(node).collect();
    let wires: Vec<_> = wires.split(", ").filter_map(|wire| wire.split_once(' ')).collect();
    let one = r#""one": (implementations: [(kind: equations, file: "One.mo")])"#;
    let project = format!("(format: 1, run: (tolerance: 1e-9),\nnodes: {{\n{nodes}{one}}},\nwires: {wires:?})");
    Scratch::new(&[
        ("project.ron", &project),
        ("One.mo", "block One output Real y = 1; output Boolean on = true; end One;"),
    ])
}

fn run(scratch: &Scratch) -> Table {
    scratch.lockstep("run . --interval 0.05 --record *").table()
}

#[track_caller]
fn assert_follows(table: &Table, name: &str, exact: impl Fn(f64) -> f64) {
    assert!(table.rows.len() > 10);
    table
        .series(name)
        .into_iter()
        .for_each(|(time, value)| assert_close(value, exact(time), 1e-6 * exact(time).abs().max(1.0)));
}

/// The step response of `x'' + 2 a x' + w² x = w²`, from rest.
fn ringing(a: f64, w: f64) -> impl Fn(f64) -> f64 {
    let d = (w * w - a * a).sqrt();
    move |t| 1.0 - (-a * t).exp() * ((d * t).cos() + a / d * (d * t).sin())
}

const RLC: [&str; 5] = [
    "b Electrical.Battery",
    "r Electrical.Resistor R=2",
    "l Electrical.Inductor L=0.5",
    "c Electrical.Capacitor C=0.02",
    "g Electrical.Ground",
];
const RLC_WIRES: &str = "b.p r.p, r.n l.p, l.n c.p, c.n b.n, g.p b.n";

#[test]
fn an_rlc_circuit_rings_under_every_master_and_solver() {
    let scratch = drawing(&RLC, RLC_WIRES);
    for options in ["", "--master jacobi --step 0.05", "--solver stiff", "--solver explicit"] {
        assert_follows(
            &scratch.lockstep(&format!("run . --interval 0.05 {options}")).table(),
            "c.v",
            ringing(2.0, 10.0),
        );
    }
}

#[test]
fn the_electrical_parts_follow_ohm_and_kirchhoff() {
    let parts = [
        "s Electrical.VoltageSource",
        "j Electrical.CurrentSource",
        "sw Electrical.Switch Ron=1",
        "d Electrical.Diode Ron=1",
        "back Electrical.Diode Goff=0",
        "a Electrical.Ammeter",
        "v Electrical.Voltmeter",
        "r Electrical.Resistor R=2",
        "g Electrical.Ground",
    ];
    let wires = "one.y s.u, one.y j.u, one.on sw.closed, s.p sw.p, sw.n d.p, d.n a.p, a.n g.p, s.n g.p, back.n s.p, back.p g.p, \
                 j.p g.p, j.n r.p, r.n g.p, v.p r.p, v.n g.p";
    let table = run(&drawing(&parts, wires));
    assert_follows(&table, "a.y", |_| 0.5);
    assert_follows(&table, "s.i", |_| -0.5);
    assert_follows(&table, "v.y", |_| 2.0);
}

#[test]
fn both_mechanical_shelves_ring() {
    for (shelf, source, body, sensor) in [
        ("Translational", "Force", "Mass m=0.01", "PositionSensor"),
        ("Rotational", "Torque", "Inertia J=0.01", "AngleSensor"),
    ] {
        let parts = [
            ("f", source),
            ("m", body),
            ("x", sensor),
            ("v", "SpeedSensor"),
            ("c", "Spring"),
            ("d", "Damper d=0.04"),
            ("wall", "Fixed"),
        ];
        let parts = parts.map(|(name, part)| format!("{name} {shelf}.{part}"));
        let wires =
            "one.y f.u, f.flange m.a, m.b c.a, m.b d.a, c.b wall.flange, d.b wall.flange, x.flange m.a, v.flange m.a";
        let table = run(&drawing(&parts.each_ref().map(String::as_str), wires));
        assert_follows(&table, "x.y", ringing(2.0, 10.0));
        assert_follows(&table, "v.y", |t| 100.0 / 96_f64.sqrt() * (-2.0 * t).exp() * (96_f64.sqrt() * t).sin());
    }
}

/// A gear ties two inertias, so only one of them is free: the far one counts with a quarter of its own.
#[test]
fn geared_inertias_move_as_one() {
    let parts =
        ["t Rotational.Torque", "near Rotational.Inertia", "gear Rotational.Gear", "far Rotational.Inertia J=4"];
    let scratch = drawing(&parts, "one.y t.u, t.flange near.a, near.b gear.a, gear.b far.a");
    assert_follows(&run(&scratch), "far.w", |t| t / 4.0);
    let started = |name: &str, speed: f64| scratch.lockstep(&format!("run . --record far.w --set {name}={speed}"));
    // Either speed gives the other, or is refused. None is ignored.
    let outcomes = [started("far.w", 1.0), started("near.w", 2.0)];
    assert!(outcomes.iter().any(|outcome| outcome.code == 0));
    for outcome in outcomes {
        match outcome.code {
            0 => assert_close(outcome.table().at("far.w", 1.0), 1.25, 1e-8),
            _ => outcome.assert(2, &["what it is connected to decides it"]),
        }
    }
}

#[test]
fn the_thermal_parts_warm_and_radiate() {
    let parts = [
        "h Thermal.Heater",
        "c Thermal.HeatCapacity C=0.1",
        "g Thermal.Conductor G=0.2",
        "air Thermal.Surroundings",
        "t Thermal.Thermometer",
        "sun Thermal.Surroundings T=1000",
        "ray Thermal.Radiation",
    ];
    let table = run(&drawing(
        &parts,
        "one.y h.u, h.port c.port, c.port g.a, g.b air.port, t.port c.port, sun.port ray.a, ray.b air.port",
    ));
    assert_follows(&table, "t.y", |t| 293.15 + 5.0 * (1.0 - (-2.0 * t).exp()));
    assert_follows(&table, "ray.Q", |_| 5.670_374_419e-8 * (1e12 - 293.15_f64.powi(4)));
}

#[test]
fn the_hydraulic_parts_fill_and_drain() {
    let parts = [
        "sea Hydraulic.Reservoir",
        "pump Hydraulic.Pump",
        "tank Hydraulic.Tank",
        "pipe Hydraulic.Pipe R=9806.65",
        "p Hydraulic.Manometer",
        "main Hydraulic.Reservoir p=2e5",
        "valve Hydraulic.Valve",
        "q Hydraulic.FlowMeter",
        "slug Hydraulic.Inertance",
    ];
    let wires = "one.y pump.u, sea.port pump.a, pump.b tank.port, tank.port pipe.a, pipe.b sea.port, p.port tank.port, \
                 one.y valve.opening, main.port valve.a, valve.b q.a, q.b sea.port, main.port slug.a, slug.b sea.port";
    let table = run(&drawing(&parts, wires));
    assert_follows(&table, "tank.level", |t| 1.0 - (-t).exp());
    assert_follows(&table, "p.y", |t| 9806.65 * (1.0 - (-t).exp()));
    assert_follows(&table, "q.y", |_| 0.02);
    assert_follows(&table, "slug.q", |t| 2.0 * t);
}

#[test]
fn bond_graphs_match_their_circuits() {
    let series =
        ["s Bonds.Se e=2", "tf Bonds.TF m=2", "j Bonds.One", "r Bonds.R R=2", "i Bonds.I I=0.5", "c Bonds.C C=0.02"];
    let wires = "s.port tf.a, tf.b j.ins, j.outs r.port, j.outs i.port, j.outs c.port";
    assert_follows(&run(&drawing(&series, wires)), "c.e", ringing(2.0, 10.0));
    // Two capacities at one junction: one of them has derivative causality.
    let parallel = ["s Bonds.Sf", "m Bonds.MSf", "j Bonds.Zero", "r Bonds.R", "c Bonds.C C=0.2", "d Bonds.C C=0.3"];
    let wires = "one.y m.f, s.port j.ins, m.port j.ins, j.outs r.port, j.outs c.port, j.outs d.port";
    assert_follows(&run(&drawing(&parallel, wires)), "j.e", |t| 2.0 * (1.0 - (-2.0 * t).exp()));
}

/// With `L J w'' + (R J + L d) w' + (R d + k²) w = k V`.
pub fn motor_speed(time: f64) -> f64 {
    let (r, l, k, j, d) = (1.5, 0.1, 0.3, 0.002, 0.001_f64);
    let stiffness = r * d + k * k;
    12.0 * k / stiffness * ringing((r / l + d / j) / 2.0, (stiffness / (l * j)).sqrt())((time - 0.1).max(0.0))
}

#[test]
fn the_motor_from_icons_and_as_a_bond_graph_give_one_trace() {
    let outcome = Scratch::demo("dc-motor")
        .lockstep("run . --record rotor.w --record speed.f --record coil.i --record current.f");
    assert_eq!(outcome.stderr, "");
    let table = outcome.table();
    assert_follows(&table, "rotor.w", motor_speed);
    for row in &table.rows {
        assert_close(row[1], row[2], 1e-11);
        assert_close(row[3], row[4], 1e-11);
    }
}

#[test]
fn library_parts_work_in_text_too() {
    let model = "model M
        import Lockstep.Electrical.*;
        Battery supply(V = 12); Ground ground;
        Lockstep.Machines.DCMotor motor(R = 1.5, L = 0.1, k = 0.3, J = 0.002);
        Lockstep.Rotational.Damper bearing(d = 0.001); Lockstep.Rotational.Fixed housing;
      equation
        connect(supply.p, motor.p); connect(supply.n, motor.n); connect(ground.p, motor.n);
        connect(motor.flange, bearing.a); connect(bearing.b, housing.flange);
      end M;";
    let outcome = Scratch::new(&[("M.mo", model)]).lockstep("run M.mo");
    assert_eq!(outcome.stderr, "");
    assert_follows(&outcome.table(), "motor.rotor.w", |time| motor_speed(time + 0.1));
}

/// With 20 V across it, the manual's lamp carries 1 A.
#[test]
fn a_part_of_ones_own_joins_those_of_the_library() {
    let scratch = drawing(&["b Electrical.Battery V=20", "g Electrical.Ground"], "b.p lamp.p, lamp.n b.n, g.p b.n");
    let lamp = r#"nodes: {"lamp": (implementations: [(kind: equations, file: "Lamp.mo")]),"#;
    scratch.write("project.ron", scratch.read("project.ron").replace("nodes: {", lamp));
    scratch.write("Lamp.mo", &crate::manual::examples("docs/library.md", "modelica")[1]);
    assert_follows(&run(&scratch), "lamp.i", |_| 1.0);
}

#[test]
fn wrong_connections_are_named() {
    let check = |parts: &[&str], wires: &str| drawing(parts, wires).lockstep("check .");
    let (r, m) = ("r Electrical.Resistor", "m Translational.Mass");
    check(&[r, m], "r.p m.a").assert(2, &["project.ron:", "`r.p` carries `i` and `v`, and `m.a` carries `f` and `s`"]);
    check(&[r], "one.y r.p").assert(2, &["`one.y` is a signal"]);
    check(&[r, "g Electrical.Ground"], "g.p r.q").assert(2, &["there is no physical port `r.q`"]);
    check(&["r Electrical.Resistr"], "").assert(2, &["did you mean `Lockstep.Electrical.Resistor`?"]);
    check(&[r], "").assert(2, &["project.ron:3:1: error: `r` is not connected"]);
    let bonds = ["s Bonds.Se", "a Bonds.R", "b Bonds.R"];
    check(&bonds, "s.port a.port").assert(2, &["`b.port` has no bond"]);
    check(&bonds, "s.port a.port, s.port b.port").assert(2, &["`s.port` would have two bonds"]);
    check(&bonds[..2], "a.port s.port").assert(2, &["a bond cannot point from `a.port` to `s.port`"]);
    drawing(&RLC[..4], "b.p r.p, r.n l.p, l.n c.p, c.n b.n").lockstep("check .").assert(2, &["ground"]);
}

const ROD: &str = "within Heat.Examples;
    model Rod
      parameter Integer n = 3;
      Real T[n](each start = 1, each fixed = true);
      output Real total = sum(T);
    equation
      for i in 1:n loop der(T[i]) = -Heat.rate * T[i]; end for;
    end Rod;";

fn with_a_package() -> Scratch {
    Scratch::new(&[
        ("Heat/package.mo", "package Heat constant Real rate = Neighbour.two; end Heat;"),
        ("Heat/Examples/package.mo", "within Heat; package Examples end Examples;"),
        ("Heat/Examples/Rod.mo", ROD),
        ("Neighbour.mo", "package Neighbour constant Real two = 2; end Neighbour;"),
    ])
}

#[test]
fn a_package_in_folders_runs_however_it_is_named() {
    let scratch = with_a_package();
    let project =
        r#"(format: 1, nodes: {"rod": (implementations: [(kind: equations, file: "Heat/Examples/Rod.mo")])})"#;
    scratch.write("in/project.ron", project.replace("Heat/", "../Heat/"));
    for path in [
        "Heat/Examples/Rod.mo",
        "Heat --model Heat.Examples.Rod",
        "Heat/package.mo --model Heat.Examples.Rod",
        ". --model Heat.Examples.Rod",
    ] {
        assert_follows(&scratch.lockstep(&format!("run {path}")).table(), "T[3]", |t| (-2.0 * t).exp());
    }
    assert_follows(&scratch.lockstep("run in").table(), "rod.total", |t| 3.0 * (-2.0 * t).exp());
    scratch.write("Heat/package.mo", "package Heat\n  constant Real rate = tow;\nend Heat;");
    scratch.lockstep("check Heat/Examples/Rod.mo").assert(2, &["Heat/package.mo:2:24"]);
}

#[test]
fn a_structural_parameter_compiles_again() {
    let whole = with_a_package().lockstep("run Heat/Examples/Rod.mo --set n=2 --record T");
    assert_eq!(whole.table().names, ["time", "T[1]", "T[2]"]);
    with_a_package().lockstep("run Heat/Examples/Rod.mo --set T=1").assert(2, &["as in `T[1]`"]);
    let table = with_a_package().lockstep("run Heat/Examples/Rod.mo --set n=5 --set T[5]=3").table();
    assert_follows(&table, "total", |t| 7.0 * (-2.0 * t).exp());
}

/// Let go from the horizontal, it swings with the period 4 K(1/2) sqrt(L / g), and K(1/2) = 1.8540746773013719.
#[test]
fn a_cartesian_pendulum_keeps_its_length_and_its_period() {
    let model = "model P parameter Real g = 9.81;
        Real x(start = 1), y(start = 0, fixed = true), vx, vy(start = 0, fixed = true), tension;
      equation
        der(x) = vx; der(y) = vy; der(vx) = -tension * x; der(vy) = -tension * y - g; x^2 + y^2 = 1;
      end P;";
    let scratch = Scratch::new(&[("P.mo", model)]);
    let quarter = 1.854_074_677_301_372 / 9.81_f64.sqrt();
    let table = scratch.lockstep(&format!("run P.mo --stop 30 --tolerance 1e-9 --interval {quarter:.9}")).table();
    for (index, (x, y)) in table.column("x").into_iter().zip(table.column("y")).enumerate() {
        assert_close(x, [1.0, 0.0, -1.0, 0.0][index % 4], 1e-5);
        assert_close(x.hypot(y), 1.0, 1e-8);
    }
}
