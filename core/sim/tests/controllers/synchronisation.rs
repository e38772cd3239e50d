//! Permissions, mutexes and deadlock.

use lockstep_model::Time;
use lockstep_sim::component::Notice;

use crate::{Run, ms, observe};

#[test]
fn history_counters_bound_a_buffer() {
    let text = "class Buffer instance variables items : seq of nat := []; operations
          public put : nat ==> () put(x) == items := items ^ [x];
          public take : () ==> nat take() == let x = hd items in (items := tl items; return x);
        sync per put => #fin(put) - #fin(take) < 2; per take => #fin(put) > #act(take) end Buffer
        class Taker thread for i = 1 to 5 do (duration(10E6) skip; IO`printf(\"took %s at %s%n\", [C`buffer.take(), time / 1E6])) end Taker
        class C instance variables public static buffer : Buffer := new Buffer();
        thread (start(new Taker()); for i = 1 to 5 do (buffer.put(i); IO`printf(\"put %s at %s%n\", [i, time / 1E6]))) end C";
    let (run, _) = observe(text, ms(100));
    let of = |word: &str| run.log().into_iter().filter_map(|line| line.strip_prefix(word)).collect::<Vec<_>>();
    assert_eq!(of("put "), ["1 at 0", "2 at 0", "3 at 10", "4 at 20", "5 at 30"]);
    assert_eq!(of("took "), ["1 at 10", "2 at 20", "3 at 30", "4 at 40", "5 at 50"]);
}

#[test]
fn a_mutex_keeps_apart_just_the_operations_that_it_names() {
    for (sync, ends) in [
        ("", "a5 a5 b5"),
        ("mutex(a)", "a5 b5 a10"),
        ("mutex(a, b)", "a5 a5 b10"),
        ("mutex(all)", "a5 a5 b10"),
        ("per b => #waiting(a) + #active(a) = 0 and #req(a) = 2; mutex(a)", "a5 a10 b15"),
    ] {
        let text = format!(
            "class Shop operations
               public async a : () ==> () a() == (duration(5E6) skip; IO`printf(\"a%s%n\", [time / 1E6]));
               public async b : () ==> () b() == (duration(5E6) skip; IO`printf(\"b%s%n\", [time / 1E6]));
             sync {sync} end Shop
             class C instance variables shop : Shop := new Shop(); thread (shop.a(); shop.a(); shop.b()) end C"
        );
        assert_eq!(observe(&text, ms(100)).0.log().join(" "), ends, "{sync}");
    }
}

const WAITER: &str = "instance variables #input u : real := 0; #output y : real := 0; open : bool := false;
    operations wait : () ==> () wait() == skip; sync per wait => GUARD;
    thread (duration(3E6) skip; wait(); y := u)";

#[test]
fn a_permission_may_wait_for_an_input() {
    let mut run = Run::new(&WAITER.replace("GUARD", "u > 1"));
    assert_eq!(run.trace("y", ms(50)).len(), 2);
    run.node.advance(ms(60), &mut run.notices).unwrap();
    run.set("u", 2.0);
    run.node.react(&mut run.notices).unwrap();
    assert_eq!((run.step().unwrap(), run.get("y")), (ms(60), 2.0));
}

#[test]
fn a_standstill_is_a_deadlock_with_its_time_its_call_and_its_permission() {
    let mut run = Run::new(&WAITER.replace("GUARD", "open"));
    let error = run.failure();
    assert!(error.message.starts_with("deadlock: every job is blocked"), "{error}");
    assert_eq!((error.time, run.place(&error)), (Some(ms(3)), "wait"));
    assert_eq!(&run.text[error.related[0].0.within(&run.text)], "wait()");
    assert!(error.related.iter().any(|(span, _)| run.text[span.within(&run.text)].contains("per wait => open")));
}

#[test]
fn a_circle_of_mutexes_is_a_deadlock_while_other_threads_run() {
    let text = "class Fork operations
          public hold : [Fork] ==> () hold(next) == (duration(2E6) skip; if next <> nil then next.hold(nil));
          public async eat : Fork ==> () eat(other) == hold(other);
        sync mutex(hold) end Fork
        class C instance variables left : Fork := new Fork(); right : Fork := new Fork();
        operations step : () ==> () step() == if time = 10E6 then (left.eat(right); right.eat(left));
        thread periodic(1E6, 0, 0, 0)(step) end C";
    let mut run = Run::new(text);
    let error = run.failure();
    assert_eq!((&*error.message, error.time), ("deadlock: jobs wait for each other in a circle", Some(ms(12))));
    assert_eq!(&run.text[error.related[0].0.within(&run.text)], "next.hold(nil)");
    assert!(["left.eat", "right.eat"].iter().all(|name| error.related.iter().any(|(_, label)| label.contains(name))));
    let error = Run::new(&text.replace("left.eat(right); right.eat(left)", "left.eat(left)")).failure();
    assert_eq!(error.message, "deadlock: a job waits for a mutex that it holds itself");
}

#[test]
fn the_run_ends_when_an_entry_that_has_waited_returns() {
    let world = |rest: &str, permission: &str| {
        format!(
            "class Clock instance variables public n : nat := 0;
             operations tick : () ==> () tick() == n := n + 1; thread periodic(10E6, 0, 0, 0)(tick) end Clock
             system S instance variables public static clock : Clock := new Clock(); end S
             class World operations public run : () ==> () run() == (start(S`clock); {rest});
               wait : () ==> () wait() == skip; sync per wait => {permission} end World"
        )
    };
    let (run, _) = observe(&world("wait()", "S`clock.n = 4"), ms(100));
    assert!(matches!(run.notices[..], [Notice::Finished(_)]), "{:?}", run.notices);
    assert_eq!((run.get("clock.n"), run.node.next_action()), (4.0, Time::NEVER));
    for rest in ["wait()", "skip"] {
        let (run, _) = observe(&world(rest, "false"), ms(100));
        assert_eq!((run.get("clock.n"), run.notices.len()), (11.0, 0));
    }
}

#[test]
fn calls_that_never_let_time_pass_end_the_run() {
    let error = Run::new("operations async step : () ==> () step() == step();").failure();
    assert_eq!(error.message, "jobs keep setting each other off while no time passes, `C.step` among them");
}

/// Two jobs on an object, the second of which comes while the first spends its cost.
fn overlapping(object: &str, first: &str, second: &str) -> String {
    format!(
        "class Box {object} end Box
         class C instance variables box : Box := new Box(); got : int := -1; at : nat := 0;
         operations async one : () ==> () one() == duration(5E6) ({first});
           async two : () ==> () two() == (duration(1E6) skip; duration(1E6) ({second}; at := time div 1E6));
         thread (one(); two()) end C"
    )
}

const BOX: &str = "instance variables n : nat := 0; operations
    public add : () ==> () add() == n := n + 1;
    public get : () ==> nat get() == return n;";

#[test]
fn a_call_inside_a_duration_finishes_for_others_when_its_writes_appear() {
    for (sync, second, got) in [
        ("per get => #fin(add) > 0", "got := box.get()", 2.0),
        ("mutex(add, get)", "got := box.get()", 2.0),
        ("mutex(add)", "box.add(); got := box.get()", 3.0),
    ] {
        let (run, _) = observe(&overlapping(&format!("{BOX} sync {sync}"), "box.add(); box.add()", second), ms(100));
        assert_eq!((run.get("got"), run.get("at"), run.warnings().len()), (got, 5.0, 0), "{sync}");
    }
}

#[test]
fn a_job_that_waits_inside_a_duration_lets_go_of_the_calls_that_it_has_ended() {
    let object = format!("{BOX} sync mutex(add); per get => n = 2");
    let (run, _) = observe(&overlapping(&object, "box.add(); got := box.get()", "box.add()"), ms(100));
    assert_eq!((run.get("got"), run.get("at"), run.warnings().len()), (2.0, 1.0, 0));
}

#[test]
fn writes_that_break_an_invariant_only_together_are_an_error() {
    let object = "instance variables a : bool := false; b : bool := false; inv not (a and b); operations
        public setA : () ==> () setA() == a := not b; public setB : () ==> () setB() == b := not a;";
    let error = Run::new(&overlapping(object, "box.setA()", "box.setB()")).failure();
    assert_eq!((&*error.message, error.time), ("the invariant of `Box` does not hold", Some(ms(5))));
    let (run, _) = observe(&overlapping(&format!("{object} sync mutex(all)"), "box.setA()", "box.setB()"), ms(100));
    assert_eq!((run.get("box.a"), run.get("box.b")), (1.0, 0.0));
}

#[test]
fn a_call_that_never_gets_its_permission_is_warned_of() {
    let text = overlapping(&format!("{BOX} sync per get => n > 0"), "skip", "got := box.get()");
    let text = text.replace("thread (one(); two())", "thread (two(); while true do duration(1E6) skip)");
    assert_eq!(observe(&text, ms(100)).0.warnings(), ["a call of `C.two` is still waiting at the end"]);
}
