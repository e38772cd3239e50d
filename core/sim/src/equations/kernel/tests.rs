//! Native code against the interpreter, and Jacobians against derivatives worked by hand.

use std::sync::Arc;

use fastrand::Rng;
use lockstep_ir::equations::prepare;
use lockstep_lang::{Source, modelica};

use super::{Kernels, Quantity, no_systems, schedule, values};
use crate::equations::bytecode::{Code, Frame, Mode};
use crate::equations::compile::compile;
use crate::equations::machine::Machine;
use crate::equations::solver::Instant;

fn code(body: &str) -> Arc<Code> {
    let lowered = modelica::lower(Source { file: "M.mo", text: &format!("model M {body} end M;") }, None);
    let (model, plan) = prepare(&lowered.model.unwrap_or_else(|| panic!("{body}: {:?}", lowered.diagnostics))).unwrap();
    Arc::new(compile(model, plan).unwrap())
}

/// A frame after an event, unless that fails.
fn settled(machine: &mut Machine, states: &[f64]) -> Option<Frame> {
    let mut frame = Frame::new(&machine.code);
    for binding in &machine.code.model.bindings {
        frame.slots[binding.variable.index()] = binding.value.evaluate(&|_| f64::NAN);
    }
    machine.load(&mut frame, Instant::default(), states);
    machine.run(|code| &code.event, &mut frame, Mode::Update).ok().map(|()| frame)
}

fn expression(random: &mut Rng, leaves: &[&str], depth: u32) -> String {
    let choice = if depth == 0 { 0 } else { random.u32(0..14) };
    let functions = "abs sign floor ceil sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh noEvent -";
    let mut pick = |words: &str| random.choice(words.split(' ').collect::<Vec<_>>()).unwrap_or_default().to_owned();
    let form = match choice {
        0 | 1 => return pick(&leaves.join(" ")),
        2..=6 => format!("(#{}#)", pick("+ - * /")),
        7 | 8 => format!("({}(#))", pick(functions)),
        9 => format!("{}(#, #)", pick("min max atan2 mod rem div")),
        10 => format!("(#^{})", pick("2 3 4 0.5 #")),
        11 => format!("(if # {} # then # else #)", pick("< <= > >=")),
        12 => format!("noEvent(if # < # {} not # >= # then # else #)", pick("and or")),
        _ => "(# + #)".into(),
    };
    let fill = |letter: char| if letter == '#' { expression(random, leaves, depth - 1) } else { letter.to_string() };
    form.chars().map(fill).collect()
}

/// A ring of like equations, in which `@` is the number of an element, and `$` that of the one before.
fn ring(count: usize, declaration: &str, equations: &str) -> String {
    let each = |text: &str| -> String {
        (0..count)
            .map(|it| text.replace('@', &it.to_string()).replace('$', &((it + count - 1) % count).to_string()))
            .collect()
    };
    let declarations: String = declaration.split_inclusive(';').map(each).collect();
    format!("parameter Real p = 0.7; {declarations} equation {}", each(equations))
}

fn bits(frame: &Frame, code: &Code) -> Vec<u64> {
    let latches = frame.latches.iter().flat_map(|it| [it.held, it.present, it.gap, it.noise]);
    frame.slots[..code.plan.leaves.count()].iter().copied().chain(latches).map(f64::to_bits).collect()
}

#[test]
fn kernels_give_the_bits_of_the_interpreter_and_notice_its_faults() {
    let (mut random, mut compared, mut faults) = (Rng::with_seed(3), 0, 0);
    for round in 0..300 {
        let leaves = ["x@", "x$", "x0", "time", "p", "k@", "0", "1.5", "1.@", "y@", "y$"];
        let (y, rate) = (expression(&mut random, &leaves[..9], 2), expression(&mut random, &leaves, 3));
        let count = [1, 2, 21][round % 3];
        let declaration = ["Real x@, y@; parameter Real k@ = 0.@1;", "Real x@; Real y@; parameter Real k@ = 0.@1;"];
        let body = ring(count, declaration[round % 2], &format!("y@ = {y}; der(x@) = {rate};"));
        let code = code(&body);
        for native in [true, false] {
            let kernels = Arc::new(Kernels::new(&code, native));
            assert_eq!(kernels.flow.native.is_some(), native && cranelift_native::builder().is_ok());
            let mut machine = Machine::with_kernels(&code, &kernels);
            let states: Vec<_> = (0..count).map(|_| 0.1 + 0.8 * random.f64()).collect();
            let Some(mut frame) = settled(&mut machine, &states) else { continue };
            for spread in [0.1, 0.1, 3.0] {
                let states: Vec<_> = states.iter().map(|it| it + spread * (random.f64() - 0.5)).collect();
                machine.load(&mut frame, Instant { beyond: random.f64(), ..Instant::default() }, &states);
                let (mut expected, mut rates) = (frame.clone(), vec![0.0; count]);
                let sound = machine.run(|code| &code.flow, &mut expected, Mode::Hold).is_ok();
                let [mut flow, mut rest, mut room] = Default::default();
                let mut found = frame.clone();
                let outside = &mut machine.outside;
                let noticed = !(kernels.flow.run(&mut flow, (&mut found, outside), (&[], &mut []), no_systems)
                    && kernels.rest.run(&mut rest, (&mut found, outside), (&[], &mut []), no_systems));
                assert!(sound || noticed, "{body}");
                faults += usize::from(!sound);
                if !noticed {
                    let kernel = &kernels.quantities[0];
                    assert!(kernel.run(&mut room, (&mut frame, outside), (&states, &mut rates), no_systems), "{body}");
                    machine.interpret_flow(&mut expected).unwrap();
                    assert_eq!(bits(&found, &code), bits(&expected, &code), "{body}");
                    let wanted = Quantity::Rates.slots(&code).map(|slot| expected.slots[slot].to_bits());
                    assert!(rates.iter().map(|rate| rate.to_bits()).eq(wanted), "{body}");
                    compared += 1;
                }
            }
        }
    }
    assert!(compared > 800 && faults > 20, "{compared} compared, {faults} faults");
}

/// By rows.
fn jacobian(body: &str, states: &[f64], native: bool) -> Vec<f64> {
    let code = code(body);
    let mut machine = Machine::with_kernels(&code, &Arc::new(Kernels::new(&code, native)));
    let (mut frame, pattern) = (settled(&mut machine, states).unwrap(), machine.jacobian_pattern().clone());
    let (mut values, mut dense) = (vec![0.0; pattern.rows.len()], vec![0.0; states.len().pow(2)]);
    machine.jacobian(&mut frame, Instant::default(), states, &mut values).unwrap();
    pattern.entries().for_each(|(entry, row, column)| dense[row * states.len() + column] = values[entry]);
    dense
}

#[track_caller]
fn assert_exact(body: &str, states: &[f64], expected: &[f64]) {
    let found = jacobian(body, states, true);
    assert_eq!(found, jacobian(body, states, false));
    let is_near = |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-13 * (1.0 + expected.abs());
    assert!(found.iter().zip(expected).all(is_near), "{body}: {found:?} is not {expected:?}");
}

#[test]
fn each_operator_has_its_derivative() {
    let x: f64 = 0.3;
    for (rate, expected) in [
        ("sqrt(x) + exp(2*x)", 0.5 / x.sqrt() + 2.0 * (2.0 * x).exp()),
        ("log(x) - log10(x)", (1.0 - 1.0 / 10.0_f64.ln()) / x),
        ("sin(x)*cos(x)", (2.0 * x).cos()),
        ("tan(x) + tanh(x)", x.cos().powi(-2) + x.cosh().powi(-2)),
        ("asin(x) - acos(x) + atan(x)", 2.0 / (1.0 - x * x).sqrt() + 1.0 / (1.0 + x * x)),
        ("sinh(x)/cosh(x)", x.cosh().powi(-2)),
        ("x^x + x^2.5 + x^3", x.powf(x) * (x.ln() + 1.0) + 2.5 * x.powf(1.5) + 3.0 * x * x),
        ("atan2(x, 1 - x)", 1.0 / (x * x + (1.0 - x).powi(2))),
        ("abs(-x) + min(x, 2*x) + max(x, 4*x) + sign(x)", 6.0),
        ("noEvent(mod(1, x) + rem(-7*x, 1) + floor(9*x))", -10.0),
        ("if x > 1 then sqrt(x - 1) else -x", -1.0),
    ] {
        assert_exact(&format!("Real x; equation der(x) = {rate};"), &[x], &[expected]);
    }
}

#[test]
fn jacobians_are_exact_through_systems() {
    assert_exact("Real x, v; equation der(x) = v; der(v) = 5*(1 - x^2)*v - x;", &[2.0, 3.0], &[0.0, 1.0, -61.0, -15.0]);
    // At w = 2, dw = (y dx + x dy)/13.
    let implicit = "Real x, y, w; equation w^3 + w = x*y; der(x) = w; der(y) = w*x;";
    assert_exact(implicit, &[2.0, 5.0], &[5.0 / 13.0, 2.0 / 13.0, 2.0 + 10.0 / 13.0, 4.0 / 13.0]);
    // The inverse of the matrix is [2, -1; -1, 3]/5.
    let linear = "Real x, y; equation 3*der(x) + der(y) = x^2; der(x) + 2*der(y) = y;";
    assert_exact(linear, &[2.0, 1.0], &[1.6, -0.2, -0.8, 0.6]);
}

#[test]
fn an_infinite_slope_gives_way_to_a_difference() {
    assert!((-1e5..-1e3).contains(&jacobian("Real h; equation der(h) = -sqrt(h);", &[0.0], true)[0]));
}

#[test]
fn like_equations_become_loops_and_their_jacobian_is_sparse() {
    let body =
        |count| ring(count, "Real x@; Real q@; parameter Real k@ = @;", "q@ = k@*(x$ - x@); der(x@) = q@/(p + k@);");
    let terms = |count| -> usize {
        let parts = schedule::schedule(&values(&code(&body(count)), Quantity::Rates)).parts;
        let size =
            |part| if let schedule::Part::<Vec<schedule::Statement>>::Function(it) = part { it } else { Vec::new() };
        parts.into_iter().flat_map(size).map(|statement| statement.terms.len()).sum()
    };
    assert_eq!(terms(400), terms(40));
    let entry = |at: usize| {
        let (row, column, factor) = (at / 40, at % 40, (at / 40) as f64 / (0.7 + (at / 40) as f64));
        factor * (f64::from((column + 1) % 40 == row) - f64::from(column == row))
    };
    assert_exact(&body(40), &[1.0; 40], &(0..1600).map(entry).collect::<Vec<_>>());
    assert_eq!(Machine::new(&code(&body(40))).jacobian_pattern().rows.len(), 80);
}

#[test]
fn thresholds_give_the_bits_of_the_interpreter() {
    let model = |condition: &str| {
        code(&format!(
            "parameter Real p = 0.5; Real x, y; equation der(x) = 1; der(y) = (if {condition} then 1 else 2);"
        ))
    };
    for condition in ["x < 0", "y <= p", "p > x", "0.5 >= y", "x > p then 3 else 0) + (if y >= 0"] {
        let code = model(condition);
        assert!(Kernels::new(&code, false).thresholds.is_some(), "{condition}");
        let mut machine = Machine::new(&code);
        let mut frame = settled(&mut machine, &[0.25, 0.25]).unwrap();
        for states in [[-1.0, 2.0], [0.0, -0.0], [-0.0, 0.0], [0.5, 0.5], [5e-324, -5e-324], [3.0, 0.1]] {
            machine.load(&mut frame, Instant::default(), &states);
            let mut expected = frame.clone();
            machine.interpret_flow(&mut expected).unwrap();
            machine.latches(&mut frame, Instant::default(), &states).unwrap();
            assert_eq!(format!("{:?}", frame.latches), format!("{:?}", expected.latches), "{condition}");
        }
        assert!(machine.latches(&mut frame, Instant::default(), &[f64::NAN; 2]).is_err());
    }
    for condition in ["x < y", "x < time", "2*x < p", "sqrt(x) < p", "floor(x) > 1"] {
        assert!(Kernels::new(&model(condition), false).thresholds.is_none(), "{condition}");
    }
}
