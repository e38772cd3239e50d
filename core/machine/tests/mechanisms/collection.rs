//! Freeing objects, and snapshots.

use lockstep_machine::{Pause, Value};

use crate::node::{BOTH, Node, lower};

const CELL: &str = "
    class Cell
    instance variables public n : nat := 0; public other : [Cell] := nil;
    operations
      public Cell(first : nat) made : Cell == n := first;
      public slowly() r : nat == (duration(1) skip; return n);
    end Cell";

const CHURN: &str =
    "churn() == (dcl a : Cell := new Cell(0), b : Cell := new Cell(0); a.other := b; b.other := a; last := a);";

fn churn(node: &mut Node, jobs: usize) {
    let churn = node.routine("churn");
    (0..jobs).for_each(|_| node.job(churn).unwrap());
}

#[test]
fn cycles_of_objects_are_freed_and_serial_numbers_go_on() {
    let mut node =
        Node::new(&lower(&format!("instance variables last : [Cell] := nil; operations {CHURN}"), CELL), BOTH[0]);
    churn(&mut node, 5000);
    assert_eq!(allocation_counter::measure(|| churn(&mut node, 100_000)).bytes_current, 0);
    let &Value::Object(last) = node.value("last") else { panic!() };
    assert_eq!(node.machine.serial(last), 2 * 105_000);
}

#[test]
fn what_only_a_waiting_thread_holds_is_kept() {
    let members = format!(
        "instance variables last : [Cell] := nil; kept : map nat to seq of Cell := {{|->}}; seen : seq of nat := [];
         operations {CHURN}
           in_journal() == duration(1) kept := kept ++ {{1 |-> [new Cell(11)]}};
           in_local() == let cell = new Cell(22) in (duration(1) skip; seen := seen ^ [cell.n]);
           as_self() == let n = new Cell(33).slowly() in seen := seen ^ [n];
           look() == seen := seen ^ [kept(1)(1).n];"
    );
    for compiler in BOTH {
        let mut node = Node::new(&lower(&members, CELL), compiler);
        let waiting = ["in_journal", "in_local", "as_self"].map(|name| node.begin(name).0);
        churn(&mut node, 5000);
        waiting.into_iter().for_each(|thread| node.finish(thread));
        node.begin("look");
        assert_eq!(node.show("seen"), "[22, 33, 11]");
    }
}

#[test]
fn a_clone_goes_its_own_way_even_from_the_middle_of_a_job() {
    let members = "instance variables h : seq of nat := [1, 2, 3]; cell : Cell := new Cell(0); n : nat := 0;
         operations job() == (dcl k : nat := h(1);
           duration(1) (for i = 1 to 3 do h(i) := 2 * h(i); cell.n := cell.n + 1); n := k + cell.n);";
    for compiler in BOTH {
        let mut node = Node::new(&lower(members, CELL), compiler);
        let (thread, pause) = node.begin("job");
        assert!(matches!(pause, Pause::Spend(..)));
        let mut snapshot = node.clone();
        node.finish(thread);
        node.job(node.routine("job")).unwrap();
        assert_eq!((&*node.show("h n"), &*snapshot.show("h n")), ("[4, 8, 12] 4", "[1, 2, 3] 0"));
        snapshot.finish(thread);
        assert_eq!((&*node.show("h n"), &*snapshot.show("h n")), ("[4, 8, 12] 4", "[2, 4, 6] 2"));
    }
}
