//! Parts with physical ports, joined into one system.

use lockstep_ir::Model;
use lockstep_ir::equations::{Port, Step, Terminal, join, prepare};
use lockstep_lang::{Source, modelica};
use lockstep_model::{Diagnostic, FeedThrough, Role};

use crate::{Run, assert_near, model, text};

const PIN: &str = "connector Pin Real v; flow Real i; end Pin;";

fn two_pin_text(declarations: &str, equation: &str) -> String {
    format!("{PIN} Pin p, n; Real v, i; {declarations} equation v = p.v - n.v; i = p.i; p.i + n.i = 0; {equation};")
}

fn two_pin(declarations: &str, equation: &str) -> Model {
    model(&two_pin_text(declarations, equation))
}

fn resistor(ohms: f64) -> Model {
    two_pin(&format!("parameter Real R = {ohms};"), "v = R*i")
}

fn capacitor(farads: f64) -> Model {
    two_pin(&format!("parameter Real C = {farads};"), "C*der(v) = i")
}

fn battery(volts: f64) -> Model {
    two_pin(&format!("parameter Real V = {volts};"), "v = V")
}

/// Each part comes with the nodes of its pins. The ground is at node 0, if there is one.
fn wired_circuit(parts: &[(&str, &Model, &[usize])], wires: &[(Port, Port)]) -> Model {
    let ground = model(&format!("{PIN} Pin p; equation p.v = 0;"));
    let mut parts = parts.to_vec();
    if parts.iter().any(|part| part.2.contains(&0)) {
        parts.push(("ground", &ground, &[0]));
    }
    let mut last = std::collections::HashMap::<usize, Terminal>::new();
    let mut connections = Vec::new();
    for (part, (_, model, nodes)) in parts.iter().enumerate() {
        for (name, &node) in ["p", "n"].into_iter().zip(*nodes) {
            let pin = (part, model.interface.connectors.iter().position(|it| it.name == name).unwrap(), 0);
            connections.extend(last.insert(node, pin).map(|before| (before, pin)));
        }
    }
    join(&parts.iter().map(|part| (part.0, part.1)).collect::<Vec<_>>(), wires, &connections)
}

fn circuit(parts: &[(&str, &Model, &[usize])]) -> Model {
    wired_circuit(parts, &[])
}

fn run(model: &Model, stop: f64, settings: &[(&str, f64)]) -> Run {
    let mut run = Run::start(model, stop, settings).unwrap();
    run.until(stop).unwrap();
    run
}

fn names(model: &Model, pick: impl Fn(&lockstep_model::Variable) -> bool) -> Vec<&str> {
    model.interface.variables.iter().filter(|it| pick(it)).map(|it| it.name.as_str()).collect()
}

#[test]
fn an_open_part_is_counted_and_described() {
    let part = capacitor(2.0);
    assert_eq!(names(&part, |it| it.role == Role::State), ["v"]);
    assert_eq!(names(&part, |it| it.settable), ["v", "C"]);
    let alone = join(&[("", &model(&format!("{PIN} Pin p; equation der(p.v) = 1 + p.i;")))], &[], &[]);
    assert_eq!(alone.interface.connectors, []);
    assert_near(run(&alone, 2.0, &[]).last("p.v"), 2.0, 1e-9);
    for (declarations, equation, cause) in
        [("Real x;", "v = i", "6 equations for 7 unknowns"), ("", "v = i; v = 1", "7 equations for 6 unknowns")]
    {
        let text = text(&two_pin_text(declarations, equation));
        let found = modelica::lower(Source { file: "M.mo", text: &text }, None).diagnostics;
        assert!(matches!(&found[..], [only] if only.message.contains(cause)), "{found:?}");
    }
}

#[test]
fn a_series_rlc_circuit_rings_as_it_should() {
    let coil = two_pin("", "der(i) = v");
    let joined = circuit(&[
        ("source", &battery(1.0), &[1, 0]),
        ("r", &resistor(2.0), &[1, 2]),
        ("l", &coil, &[2, 3]),
        ("c", &capacitor(0.1), &[3, 0]),
    ]);
    assert_eq!(names(&joined, |it| it.role == Role::State), ["l.i", "c.v"]);
    assert_eq!(names(&joined, |it| it.name.starts_with("source") && it.continuous).len(), 3);
    assert!(prepare(&joined).unwrap().1.run.iter().all(|step| matches!(step, Step::Assign(_))));
    let run = run(&joined, 5.0, &[]);
    run.follows("c.v", 1e-7, |t| 1.0 - (-t).exp() * ((3.0 * t).cos() + (3.0 * t).sin() / 3.0));
    run.follows("source.i", 1e-7, |t| -(-t).exp() * (3.0 * t).sin() / 3.0);
}

#[test]
fn parallel_capacitors_are_one_state_that_either_can_set() {
    let joined =
        circuit(&[("a", &capacitor(1.0), &[1, 0]), ("b", &capacitor(3.0), &[0, 1]), ("r", &resistor(0.5), &[1, 0])]);
    assert_eq!(names(&joined, |it| it.role == Role::State), ["a.v"]);
    for setting in [("a.v", 2.0), ("b.v", -2.0)] {
        assert!(joined.interface.variables[joined.interface.find(setting.0).unwrap()].settable);
        run(&joined, 3.0, &[setting]).follows("b.i", 1e-7, |t| 3.0 * (-t / 2.0).exp());
    }
}

#[test]
fn a_capacitor_on_a_source_has_no_start_value_to_set() {
    let (source, sine) = (two_pin("input Real u;", "v = u"), model("output Real y = sin(2*time);"));
    let parts: [(_, _, &[_]); 3] =
        [("source", &source, &[1, 0]), ("c", &capacitor(3.0), &[1, 0]), ("sine", &sine, &[])];
    let joined = wired_circuit(&parts, &[((2, 0), (0, source.interface.find("u").unwrap()))]);
    assert_eq!(names(&joined, |it| it.settable || it.role == Role::State), ["c.C"]);
    run(&joined, 2.0, &[]).follows("c.i", 1e-12, |t| 6.0 * (2.0 * t).cos());
    assert!(prepare(&circuit(&parts)).unwrap_err()[0].message.contains("derivative of an input, `source.u`"));
}

#[test]
fn a_signal_closes_an_algebraic_loop_through_a_circuit() {
    let (source, meter) = (two_pin("input Real u;", "v = u"), two_pin("output Real y = v;", "i = 0"));
    let control = model("input Real measured, wanted; output Real u = 8*(wanted - measured);");
    let [u, y] = [(&source, "u"), (&meter, "y")].map(|(part, name)| part.interface.find(name).unwrap());
    let joined = wired_circuit(
        &[
            ("source", &source, &[1, 0]),
            ("meter", &meter, &[2, 0]),
            ("control", &control, &[]),
            ("upper", &resistor(3.0), &[1, 2]),
            ("lower", &resistor(1.0), &[2, 0]),
        ],
        &[((1, y), (2, 0)), ((2, 2), (0, u))],
    );
    let [output, wanted] = ["meter.y", "control.wanted"].map(|name| joined.interface.find(name).unwrap());
    assert_eq!(joined.interface.variables[output].feed_through, FeedThrough::From(vec![wanted]));
    assert_near(run(&joined, 1.0, &[("control.wanted", 3.0)]).last("meter.y"), 2.0, 1e-12);
}

#[test]
fn joined_parts_keep_their_own_functions() {
    let part = |law: &str| {
        let inner = format!(
            "function g input Real x; output Real y; algorithm y := 0; while y < 1 loop y := {law}; end while; end g;"
        );
        let outer =
            "function f input Real x; output Real y; algorithm y := 0; while y < 1 loop y := g(x); end while; end f;";
        model(&format!("{inner} {outer} output Real y = f(time);"))
    };
    let run = run(&join(&[("a", &part("2 + x")), ("b", &part("5 + x"))], &[], &[]), 1.0, &[]);
    assert_eq!((run.last("a.y"), run.last("b.y")), (3.0, 6.0));
}

#[test]
fn singular_circuits_are_explained() {
    let (volts, amperes, r, c) = (battery(1.0), two_pin("", "i = 1"), resistor(1.0), capacitor(1.0));
    let cases: [(&[(_, _, &[_])], _, _); 7] = [
        (&[("s", &volts, &[1, 2]), ("r", &r, &[1, 2])], "`s.", "connect a ground"),
        (
            &[("s", &volts, &[1, 2]), ("r", &r, &[1, 3]), ("c", &c, &[3, 2]), ("d", &c, &[3, 2])],
            "`s.",
            "connect a ground",
        ),
        (&[("s", &volts, &[1, 0]), ("r", &r, &[1, 0]), ("loose", &r, &[2, 3])], "`loose.", "a loose port"),
        (&[("a", &amperes, &[0, 1]), ("b", &amperes, &[1, 2]), ("r", &r, &[2, 0])], "`a.", "in series"),
        (&[("a", &volts, &[1, 0]), ("b", &volts, &[1, 0]), ("r", &r, &[1, 0])], "`b.", "in parallel"),
        (
            &[("a", &volts, &[1, 2]), ("b", &volts, &[1, 2]), ("r", &r, &[1, 0]), ("c", &c, &[2, 0])],
            "`b.",
            "in parallel",
        ),
        (&[("s", &volts, &[0, 0])], "`s.", "short circuit"),
    ];
    for (parts, name, hint) in cases {
        let errors = prepare(&circuit(parts)).unwrap_err();
        let headline = if hint.contains("parallel") || hint.contains("short") { "short-circuited" } else { "ground" };
        let explains = |it: &Diagnostic| {
            it.message.contains(headline) && it.related.len() <= 3 && it.span.is_some() && it.hints[0].contains(hint)
        };
        assert!(errors.iter().all(explains) && errors.iter().any(|it| it.message.contains(name)), "{errors:#?}");
    }
}

#[test]
fn a_long_chain_of_parts_has_small_blocks_and_needs_no_deep_stack() {
    let cells = 1000;
    let (source, r, c) = (battery(1.0), resistor(1.0), capacitor(0.5));
    let nodes: Vec<_> = (1..=cells).map(|k| [[k, k + 1], [k + 1, 0]]).collect();
    let labels: Vec<_> = (1..=cells).map(|k| ["r", "c", "d"].map(|name| format!("{name}{k}"))).collect();
    let mut parts: Vec<(_, _, &[_])> = vec![("source", &source, &[1, 0])];
    for ([series, shunt], [first, second, third]) in nodes.iter().zip(&labels) {
        parts.extend([(&**first, &r, &series[..]), (second, &c, shunt), (third, &c, shunt)]);
    }
    let joined = circuit(&parts);
    let plan = prepare(&joined).unwrap().1;
    assert_eq!(plan.states.len(), cells);
    assert!(plan.run.iter().chain(&plan.initial).all(|step| step.targets().len() <= 4));
}

/// Loops of capacitors and cuts of inductors abound in these. Each part integrates what its law needs on its own.
#[test]
fn random_circuits_obey_their_laws() {
    let kinds = [
        two_pin("parameter Real k = 2; Real error = v - k*i;", "v = k*i"),
        two_pin(
            "parameter Real k = 3; Real q, error = q - k*v; initial equation error = 0;",
            "k*der(v) = i; der(q) = i",
        ),
        two_pin(
            "parameter Real k = 5; Real q, error = q - k*i; initial equation error = 0;",
            "k*der(i) = v; der(q) = v",
        ),
        two_pin("Real c = v + v^3, q, error = q - c; initial equation error = 0;", "der(c) = i; der(q) = i"),
    ];
    let source = two_pin("", "v = sin(3*time)");
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let count = random.usize(2..6);
        let mut ends: Vec<_> = (2..=count).map(|node| [node, random.usize(..node)]).collect();
        for _ in 0..random.usize(1..6) {
            let from = random.usize(..=count);
            ends.push([from, (from + random.usize(1..=count)) % (count + 1)]);
        }
        let labels: Vec<_> = (0..ends.len()).map(|index| format!("x{index}")).collect();
        let mut parts: Vec<(_, _, &[_])> = vec![("source", &source, &[1, 0])];
        parts.extend(labels.iter().zip(&ends).map(|(label, ends)| (&**label, &kinds[random.usize(..4)], &ends[..])));
        let run = run(&circuit(&parts), 1.0, &[]);
        labels.iter().for_each(|label| run.follows(&format!("{label}.error"), 1e-6, |_| 0.0));
        let mut currents = vec![0.0; count + 1];
        let mut potentials = vec![None; count + 1];
        for (label, _, ends) in &parts {
            let [v, i, p, n] = ["v", "i", "p.v", "n.v"].map(|name| run.last(&format!("{label}.{name}")));
            assert_near(v, p - n, 1e-7);
            for (node, potential, current) in [(ends[0], p, i), (ends[1], n, -i)] {
                assert_eq!(*potentials[node].get_or_insert(potential), potential);
                currents[node] += current;
            }
        }
        currents.into_iter().for_each(|sum| assert_near(sum, 0.0, 1e-7));
        assert_near(run.last("source.v"), 3.0_f64.sin(), 1e-12);
    }
}
