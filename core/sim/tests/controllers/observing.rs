//! What a controller shows of its objects.

use lockstep_model::{Role, Time, Value};
use lockstep_sim::component::Blueprint;
use lockstep_sim::observation::{Observations, Shown};

use crate::{Run, ms, observe, setup};

const COUNTERS: &str = "class Counter instance variables public n : nat := 0; public seen : set of nat := {};
      operations public count : () ==> () count() == (n := n + 1; seen := seen union {n}); end Counter
    class C instance variables first : Counter := new Counter(); same : Counter := first; queue : seq of Counter := [];
    operations step : () ==> () step() == (
      first.count();
      if time = 10E6 then queue := [new Counter()] elseif time = 30E6 then queue := [];
      for each in queue do each.count());
    thread periodic(10E6, 0, 0, 0)(step) end C";

fn history(seen: &Observations, path: &str) -> Vec<(Time, Shown)> {
    let changes = seen.changes.iter().filter(|change| seen.slots[change.slot as usize].path == path);
    changes.map(|change| (change.time, change.value.clone())).collect()
}

#[test]
fn the_scalars_of_the_first_objects_are_states_that_can_be_set() {
    let mut run = Run::prepare(COUNTERS, setup(), &[("first.n", Value::Integer(5))]).started();
    let states: Vec<_> = run.controller.interface().with_role(Role::State).map(|(_, it)| it.name.clone()).collect();
    assert_eq!(states, ["first.n"]);
    assert_eq!(run.trace("first.n", ms(10)), [(ms(0), 6.0), (ms(10), 7.0)]);
}

#[test]
fn an_observer_hears_of_objects_that_come_and_go() {
    let (_, seen) = observe(COUNTERS, ms(40));
    let objects: Vec<_> = seen.objects.iter().map(|it| (&*it.name, it.parent, it.since)).collect();
    assert_eq!(objects, [("", None, ms(0)), ("first", Some(0), ms(0)), ("queue(1)", Some(0), ms(10))]);
    assert_eq!(seen.gone, [(ms(30), 2)]);
    assert_eq!(history(&seen, "queue(1).n"), [(ms(10), Shown::Number(1.0)), (ms(20), Shown::Number(2.0))]);
    assert!(history(&seen, "first.seen").contains(&(ms(20), Shown::Text("{1, 2, 3}".into()))));
    assert_eq!(history(&seen, "same"), [(ms(0), Shown::Object(1))]);
}

#[test]
fn a_variable_follows_its_path_to_another_object() {
    let text = COUNTERS.replace("first.count();", "if time = 20E6 then first := new Counter(); first.count();");
    let counts: Vec<_> = Run::new(&text).trace("first.n", ms(40)).into_iter().map(|(_, count)| count).collect();
    assert_eq!(counts, [1.0, 2.0, 1.0, 2.0, 3.0]);
}
