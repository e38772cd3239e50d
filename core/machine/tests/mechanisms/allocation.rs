//! Jobs that allocate nothing once they are warm, and that do not copy what they change.

use crate::node::{BOTH, Node, lower};

pub const FILTER: &str = "
    values N : nat1 = 32; C : seq of real = [1 / (i + 8) | i in set {1, ..., N}];
    instance variables
      h : seq of real := [0 | - in set {1, ..., N}]; at : nat := 0; x : real := 0.5; y : real := 0;
      pid : Pid := new Pid();";

pub const PID: &str = "
    class Pid
    instance variables kp : real := 2; ki : real := 0.5; kd : real := 0.1; area : real := 0; last : real := 0;
    operations
      public step : real ==> real
      step(e) == (
        dcl u : real;
        area := area + e * 0.01;
        u := kp * e + ki * area + kd * (e - last) / 0.01;
        last := e;
        return if u > 10 then 10 elseif u < -10 then -10 else u);
    end Pid";

/// Ways to take in `x` and to add up the taps in `sum`.
pub const FILTERS: [&str; 7] = [
    "h(at + 1) := x; for i = 1 to N do sum := sum + C(i) * h((at + N + 1 - i) mod N + 1); at := (at + 1) mod N",
    "for i = N to 2 by -1 do h(i) := h(i - 1); h(1) := x; for i = 1 to N do sum := sum + C(i) * h(i)",
    "h := [x] ^ h(1, ..., N - 1); for i = 1 to 32 do sum := sum + C(i) * h(i)",
    "h := [x] ^ h(1, ..., len h - 1); for all i in set inds h do sum := sum + C(i) * h(i)",
    "h := tl h ^ [x]; for all i in set {1, ..., N} do sum := sum + C(N + 1 - i) * h(i)",
    "dcl i : nat := N; h := tl h ^ [x]; for v in h do (sum := sum + C(i) * v; i := i - 1)",
    "h := [if i = 1 then x else h(i - 1) | i in set inds h]; for i = 1 to len h do sum := sum + C(i) * h(i)",
];

pub fn filter(way: &str, cost: &str) -> String {
    format!(
        "{FILTER} operations job() == {cost} (
           dcl sum : real := 0; x := 3.9 * x * (1 - x); ({way}); y := pid.step(1 - sum));"
    )
}

/// The same filter and controller.
pub fn expected(jobs: usize) -> f64 {
    let (mut h, mut x, mut area, mut last, mut y) = ([0.0; 32], 0.5, 0.0, 0.0, 0.0f64);
    for _ in 0..jobs {
        x = 3.9 * x * (1.0 - x);
        h.rotate_right(1);
        h[0] = x;
        let e = 1.0 - h.iter().zip(9..).map(|(v, i)| v / f64::from(i)).sum::<f64>();
        area += e * 0.01;
        (y, last) = (2.0 * e + 0.5 * area + 0.1 * (e - last) / 0.01, e);
    }
    y.clamp(-10.0, 10.0)
}

/// How often so many jobs allocate after as many others, and how many bytes.
fn allocations(node: &mut Node, jobs: usize) -> (u64, u64) {
    let job = node.routine("job");
    let mut run = || (0..jobs).for_each(|_| node.job(job).unwrap());
    run();
    let measured = allocation_counter::measure(run);
    (measured.count_total, measured.bytes_total)
}

#[test]
fn a_filter_allocates_nothing_however_it_is_written() {
    for (way, cost) in FILTERS.iter().flat_map(|way| [(way, ""), (way, "duration(1000)")]) {
        let program = lower(&filter(way, cost), PID);
        for compiler in [lockstep_machine::Code::compile, BOTH[1]] {
            let mut node = Node::new(&program, compiler);
            assert_eq!(allocations(&mut node, 200).0, 0, "{cost} {way}");
            let y: f64 = node.show("y").parse().unwrap();
            assert!((y - expected(400)).abs() < 1e-9 && y.abs() < 10.0, "{cost} {way}: {y}");
        }
    }
}

#[test]
fn sets_maps_records_and_objects_are_made_from_what_others_left() {
    let program = lower(
        "types R :: a : nat b : seq of char;
         instance variables n : nat := 0; s : set of nat := {}; m : map nat to R := {|->}; o : [Pid] := nil;
         operations job() == duration(1) (
           n := n + 1; o := new Pid();
           s := {k mod 50 | k in set s union {n}} \\ {(n + 25) mod 50};
           m := {(n + 7) mod 20} <-: m ++ {n mod 20 |-> mk_R(card s, \"ab\" ^ \"c\")});",
        PID,
    );
    for compiler in BOTH {
        assert_eq!(allocations(&mut Node::new(&program, compiler), 3000).0, 0);
    }
}

/// A copy for each change would take gigabytes, since buffers of this size are not pooled.
#[test]
fn a_large_collection_is_changed_in_place() {
    for cost in ["", "duration(1)"] {
        let members = format!(
            "types Count = nat; instance variables
               n : int := 100000; s : set of Count := {{1, ..., 100000}}; q : seq1 of nat := [i | i in set s];
               m : map nat to nat := {{i |-> i | i in set s}};
             operations
               next() r : int == (n := n + 1; return n);
               job() == {cost} (
                 q := tl q ^ [next()]; q(5) := 0; s := s union {{n}}; s := s \\ {{n - 100000}};
                 if n not in set dom m then m := m ++ {{n |-> card dom m}}; m(n) := m(n) + 1; m := {{n - 100000}} <-: m);"
        );
        for compiler in BOTH {
            let mut node = Node::new(&lower(&members, ""), compiler);
            let (_, bytes) = allocations(&mut node, 1000);
            assert!(bytes < 20_000_000, "{cost}: {bytes}");
            assert!(node.show("m").starts_with("{2001 |-> 2001, ") && node.show("s").starts_with("{2001, 2002, "));
        }
    }
}
