//! What a master relies on: inputs, tuning, peeking, cutting back, snapshots and joining.

use lockstep_ir::equations::{join, prepare};
use lockstep_model::{FeedThrough, Role, Solver, Time};
use lockstep_sim::component::Setup;

use crate::{Run, assert_near, model, seconds, setup};

/// Has a state event, a time event and an equation whose solution depends on its last one in the final bits.
const BUSY: &str = "Real x(start = 1), v, w; Integer n; equation der(x) = v; der(v) = -9*x - w/10; w^3 + w = v;
    when x < -0.5 then reinit(v, -pre(v)); end when; when sample(0, 0.7) then n = pre(n) + 1; end when;";

#[test]
fn inputs_jump_and_ramp_and_fire_when_clauses() {
    let body = "input Real u; Real x; discrete Real before, at; equation der(x) = u;
        when u > 1 then before = pre(u); at = time; end when;";
    let mut run = Run::start(&model(body), 4.0, &[]).unwrap();
    run.set("u", 0.0, 2.0);
    run.until(1.0).unwrap();
    assert_near(run.last("x"), 1.0, 1e-12);
    assert_near(run.last("at"), 0.5, 1e-12);
    run.set("u", -1.0, 0.0);
    run.until(2.0).unwrap();
    run.set("u", 3.0, 0.0);
    assert_eq!((run.last("before"), run.last("at")), (-1.0, 2.0));
    run.until(4.0).unwrap();
    assert_near(run.last("x"), 6.0, 1e-12);
}

#[test]
fn dependent_parameters_follow_unless_they_are_set() {
    let model = model(
        "parameter Real a = 1, b = 2*a, c = 3*a, x0 = a; Real x(start = x0); Integer n;
        equation der(x) = b + c; when a > 5 then n = 1; end when;",
    );
    let mut run = Run::start(&model, 2.0, &[("a", 2.0), ("c", 10.0)]).unwrap();
    run.until(1.0).unwrap();
    assert_near(run.last("x"), 2.0 + 14.0, 1e-12);
    run.set("a", 6.0, 0.0);
    assert_eq!(["b", "c", "n"].map(|name| run.last(name)), [12.0, 10.0, 1.0]);
    run.until(2.0).unwrap();
    assert_near(run.last("x"), 16.0 + 22.0, 1e-12);
    assert_eq!(Run::start(&model, 2.0, &[("x", -4.0)]).unwrap().last("x"), -4.0);
}

#[test]
fn peeking_is_accurate_and_cutting_back_is_too() {
    let mut run = Run::start(&model("Real x(start = 1), y = 2*x; equation der(x) = -x;"), 5.0, &[]).unwrap();
    while run.now < seconds(4.0) {
        let reach = run.component.look_ahead(seconds(5.0)).unwrap();
        let time = run.now + Time::from_nanos((reach.time - run.now).nanos() / 3);
        let peeked = run.component.peek(time).unwrap().to_vec();
        assert_near(peeked[1], 2.0 * (-time.seconds()).exp(), 1e-7);
        run.now = run.component.advance(time, &mut run.notices).unwrap();
        assert_eq!(run.component.values(), peeked);
    }
}

#[test]
fn peeking_and_restoring_change_no_bit() {
    // With `f`, stiffness comes and goes.
    let changeable = format!("Real f; {BUSY} der(f) = (if mod(n, 2) == 0 then 1e5 else 1)*(x - f);");
    for solver in Solver::ALL {
        assert_undisturbed(BUSY, solver);
    }
    assert_undisturbed(&changeable, Solver::Auto);
}

pub fn assert_undisturbed(body: &str, solver: Solver) {
    let start = || Run::with(&model(body), Setup { solver, ..setup(5.0) }).unwrap();
    let (mut plain, mut run) = (start(), start());
    plain.until(5.0).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    while run.now < seconds(5.0) {
        let before = run.component.save().unwrap().unwrap();
        let detour = run.component.look_ahead(seconds(5.0)).unwrap();
        run.component.advance(detour.time, &mut Vec::new()).unwrap();
        run.component.react(&mut Vec::new()).unwrap();
        run.component.restore(&before).unwrap();

        let reach = run.component.look_ahead(seconds(5.0)).unwrap();
        run.component.peek(Time::from_nanos(random.i64(run.now.nanos()..=reach.time.nanos()))).unwrap();
        run.now = run.component.advance(reach.time, &mut run.notices).unwrap();
        if reach.event {
            run.rows.push((run.now, run.component.values().to_vec()));
        }
        run.react().unwrap();
    }
    assert_eq!(run.rows, plain.rows);
}

#[test]
fn joined_blocks_equal_the_single_model() {
    let mass = model("input Real f, push; output Real x(start = 1); Real v; equation der(x) = v; der(v) = f + push;");
    let spring = model("input Real x, k; output Real f = -k*x;");
    let gain = model("output Integer k(start = 1); equation when sample(3, 100) then k = 4; end when;");
    let wires = [((0, 2), (1, 0)), ((1, 2), (0, 0)), ((2, 0), (1, 1))];
    let joined = join(&[("mass", &mass), ("spring", &spring), ("gain", &gain)], &wires, &[]);
    let inputs: Vec<_> = joined.interface.with_role(Role::Input).map(|(_, input)| input.name.as_str()).collect();
    assert_eq!(inputs, ["mass.push"]);
    assert_eq!(joined.interface.variables[6].feed_through, FeedThrough::From(Vec::new()));

    let mut run = Run::start(&joined, 6.0, &[]).unwrap();
    run.until(6.0).unwrap();
    let single = "Real x(start = 1), v; equation der(x) = v; der(v) = -(if time >= 3 then 4 else 1)*x;";
    assert!(run.column("mass.x").eq(Run::of(single, 6.0).column("x")));
    assert_near(run.last("mass.x"), 3.0_f64.cos() * 6.0_f64.cos() - 3.0_f64.sin() * 6.0_f64.sin() / 2.0, 1e-6);
}

#[test]
fn joining_leaves_each_block_its_own_start_values() {
    let filter = model(
        "input Real u(start = 9, fixed = true); Real x(start = 5); initial equation x = u; equation der(x) = u - x;",
    );
    let source = model("output Real y; equation der(y) = 1;");
    let run =
        Run::start(&join(&[("filter", &filter), ("source", &source)], &[((1, 0), (0, 0))], &[]), 1.0, &[]).unwrap();
    assert_eq!((run.last("filter.x"), run.last("source.y")), (0.0, 0.0));

    let counter = model("discrete input Real u; Boolean moved = change(u);");
    let joined = join(&[("counter", &counter), ("source", &source)], &[((1, 0), (0, 0))], &[]);
    assert!(prepare(&joined).unwrap_err()[0].message.contains("`counter.u` is used as discrete"));
}
