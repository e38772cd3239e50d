//! Private writes, among threads that pre-empt and wait for each other.

use lockstep_machine::{Effect, Pause};

use crate::node::{BOTH, Node, lower};

const MEMBERS: &str = "
    instance variables n : nat := 0; q : seq of nat := [1, 2, 3]; seen : seq of nat := []; open : bool := false;
    operations
      shift() == duration(5) (n := n + 1; q := tl q ^ [9]; q(1) := 7; seen := [len q, q(1), n]);
      push() == duration(5) q := [0] ^ q;
      cut() == q := tl q;
      gate() == skip;
      unlock() == open := true;
      async later() == skip;
      wait() == duration(5) (q := q ^ [4]; later(); gate(); q := q ^ [len q]);
      ask() == duration(5) later();
    sync per gate => open and len q = 4;";

fn each(test: impl Fn(Node)) {
    BOTH.into_iter().for_each(|compiler| test(Node::new(&lower(MEMBERS, ""), compiler)));
}

fn warnings(node: &mut Node) -> Vec<String> {
    let effects = std::iter::from_fn(|| node.machine.take_effect());
    effects
        .filter_map(|effect| if let Effect::Warning(it) = effect { Some(it.message.clone()) } else { None })
        .collect()
}

#[test]
fn a_thread_sees_its_writes_and_others_do_after_the_commit() {
    each(|mut node| {
        let (thread, _) = node.begin("shift");
        assert_eq!(node.show("n q seen"), "0 [1, 2, 3] []");
        node.finish(thread);
        assert_eq!(node.show("n q seen"), "1 [7, 3, 9] [3, 7, 1]");
        assert!(warnings(&mut node).is_empty());
    });
}

#[test]
fn the_last_commit_wins_with_its_whole_value_and_is_warned_of_once() {
    each(|node| {
        for (order, last) in [([0, 1], "[0, 2, 3]"), ([1, 0], "[7, 3, 9]")] {
            let mut node = node.clone();
            let shift = node.begin("shift").0;
            node.begin("cut");
            let threads = [shift, node.begin("push").0];
            assert_eq!(node.show("q"), "[2, 3]");
            order.into_iter().for_each(|index| node.finish(threads[index]));
            assert_eq!(node.show("n q"), format!("1 {last}"));
            assert_eq!(warnings(&mut node), ["a write to `q` overwrites one that another thread made meanwhile"]);
        }
    });
}

#[test]
fn a_dismissed_thread_leaves_no_writes_and_no_calls() {
    each(|mut node| {
        for name in ["shift", "ask"] {
            let (thread, _) = node.begin(name);
            node.machine.dismiss(thread);
        }
        let (thread, _) = node.begin("push");
        node.finish(thread);
        assert_eq!(node.show("n q"), "0 [0, 1, 2, 3]");
        assert_eq!(node.machine.take_effect(), None);
    });
}

#[test]
fn writes_stay_private_while_a_thread_is_blocked_but_its_calls_go_out() {
    each(|mut node| {
        let (thread, pause) = node.begin("wait");
        assert_eq!((pause, &*node.show("q")), (Pause::Blocked, "[1, 2, 3]"));
        assert!(matches!(node.machine.take_effect(), Some(Effect::Asynchronous { .. })));
        assert!(!node.machine.may_go_on(thread).unwrap());
        node.begin("unlock");
        assert!(node.machine.may_go_on(thread).unwrap());
        assert!(matches!(node.machine.run(thread), Ok(Pause::Spend(..))));
        assert_eq!(node.show("q"), "[1, 2, 3]");
        node.finish(thread);
        assert_eq!(node.show("q"), "[1, 2, 3, 4, 4]");
    });
}
