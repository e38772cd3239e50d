//! One compiled model serves every run, whatever it watches and whichever thread it is on.

use lockstep_model::{Time, Value};
use lockstep_sim::component::{Blueprint, Setup};
use lockstep_sim::equations::EquationBlock;

use crate::{assert_near, model, setup};

fn last_values(block: &EquationBlock, setup: &Setup) -> Vec<f64> {
    let (mut component, notices, mut now) = (block.instantiate(setup).unwrap(), &mut Vec::new(), Time::ZERO);
    component.initialise(notices).unwrap();
    component.start(notices).unwrap();
    while now < setup.stop {
        component.react(notices).unwrap();
        let reach = component.look_ahead(setup.stop).unwrap();
        now = component.advance(reach.time, notices).unwrap();
    }
    component.values().to_vec()
}

#[test]
fn what_is_watched_changes_nothing_else() {
    let model = model(
        "Real x(start = 1), idle = sin(x) + x^2; discrete Real seen; output Real y = 2*x + 1;
        equation der(x) = -x; when x < 0.5 then seen = pre(idle); end when;",
    );
    let block = EquationBlock::new(&model).unwrap();
    let [x, idle, seen, y] = ["x", "idle", "seen", "y"].map(|name| model.interface.find(name).unwrap());
    let [few, all] =
        [vec![x, seen], vec![x, idle, seen]].map(|watched| last_values(&block, &Setup { watched, ..setup(2.0) }));
    assert_eq!([x, seen, y].map(|it| few[it]), [x, seen, y].map(|it| all[it]));
    assert_near(few[seen], 0.5_f64.sin() + 0.25, 1e-12);
    assert_near(few[y], 2.0 * (-2.0_f64).exp() + 1.0, 1e-7);
    assert_eq!(all[idle], all[x].sin() + all[x] * all[x]);
}

#[test]
fn threads_share_the_code_and_keep_their_own_parameters() {
    let model = model("parameter Real k = 1; Real x(start = 1); equation der(x) = -sqrt(k)*x;");
    let (block, [k, x]) =
        (&EquationBlock::new(&model).unwrap(), ["k", "x"].map(|it| model.interface.find(it).unwrap()));
    std::thread::scope(|scope| {
        for rate in [1.0, 2.0, 3.0, 4.0] {
            let setup = Setup { settings: vec![(k, Value::Real(rate * rate))], watched: vec![x], ..setup(1.0) };
            scope.spawn(move || assert_near(last_values(block, &setup)[x], f64::exp(-rate), 1e-7));
        }
    });
}
