//! Random programs over numbers, sets, sequences and maps, against the same steps on Rust's own collections. They
//! find what one case at a time does not: a shared value changed in place, or a register that is used again too soon.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::{lower, machines, run, surroundings, with_test};

/// The first of each kind is an instance variable, the second is static, and the third is local.
const MODEL: &str = "class T
instance variables
  n0 : int := 0; s0 : set of int := {}; q0 : seq of int := []; m0 : map int to int := {|->};
  static n1 : int := 0; static s1 : set of int := {}; static q1 : seq of int := []; static m1 : map int to int := {|->};
functions
  grown : seq of int * int -> seq of int
  grown(q, n) == q ^ [n];
operations
  stir : () ==> int
  stir() == (n0 := (n0 + 1) rem 7; s0 := s0 union {n0}; q1 := reverse q1; m0(n0) := n1; return n0);
end T
";
const LOCALS: &str = "dcl n2 : int := 0, s2 : set of int := {}, q2 : seq of int := [], m2 : map int to int := {|->}";

type Set = BTreeSet<i64>;
type Map = BTreeMap<i64, i64>;

#[derive(Default)]
struct State {
    n: [i64; 3],
    s: [Set; 3],
    q: [Vec<i64>; 3],
    m: [Map; 3],
}

/// Source, and what it means.
type Piece<T> = (String, Box<dyn Fn(&mut State) -> T>);

/// Makes the parts in order, and evaluates them in order.
macro_rules! piece {
    ($text:literal $(, $name:ident = $part:expr)* ; |$state:pat_param| $meaning:expr) => {{
        $(let $name = $part;)*
        let text = format!($text $(, $name = $name.0)*);
        (text, Box::new(move |state: &mut State| {
            $(let $name = $name.1(state);)*
            let $state = state;
            $meaning
        }))
    }};
}

fn number(r: &mut Rng, depth: u32) -> Piece<i64> {
    let (v, k, d) = (r.usize(..3), r.i64(-4..9), depth.saturating_sub(1));
    match r.u32(..if depth == 0 { 2 } else { 13 }) {
        0 => piece!("({k})"; |_| k),
        1 => piece!("n{v}"; |it| it.n[v]),
        2 => piece!("({a} + {b})", a = number(r, d), b = number(r, d); |_| a + b),
        3 => piece!("({a} - {b})", a = number(r, d), b = number(r, d); |_| a - b),
        4 => piece!("({a} * {b} rem 11)", a = number(r, d), b = number(r, d); |_| a * b % 11),
        5 => piece!("({a} mod 5)", a = number(r, d); |_| a.rem_euclid(5)),
        6 => piece!("({a} div (abs {b} + 1))", a = number(r, d), b = number(r, d); |_| a / (b.abs() + 1)),
        7 => piece!("(card {s})", s = set(r, d); |_| s.len() as i64),
        8 => piece!("(hd ({q} ^ [{a}]))", q = sequence(r, d), a = number(r, d); |_| *q.first().unwrap_or(&a)),
        9 => piece!("({{{k} |-> 1}} ++ {m})({k})", m = map(r, d); |_| *m.get(&k).unwrap_or(&1)),
        10 => piece!("(let x = {a} in x + {b} - 2 * x)", a = number(r, d), b = number(r, d); |_| b - a),
        11 => either(truth(r, d), number(r, d), number(r, d)),
        _ => piece!("stir()"; |it| {
            it.n[0] = (it.n[0] + 1) % 7;
            it.s[0].insert(it.n[0]);
            it.q[1].reverse();
            it.m[0].insert(it.n[0], it.n[1]);
            it.n[0]
        }),
    }
}

fn either<T: 'static>(test: Piece<bool>, yes: Piece<T>, no: Piece<T>) -> Piece<T> {
    let text = format!("(if {} then {} else {})", test.0, yes.0, no.0);
    (text, Box::new(move |state| if test.1(state) { yes.1(state) } else { no.1(state) }))
}

fn truth(r: &mut Rng, d: u32) -> Piece<bool> {
    match r.u32(..if d == 0 { 6 } else { 8 }) {
        0 => piece!("({a} < {b})", a = number(r, d), b = number(r, d); |_| a < b),
        1 => piece!("(not {a} >= {b})", a = number(r, d), b = number(r, d); |_| a < b),
        2 => piece!("({a} in set {s})", a = number(r, d), s = set(r, d); |_| s.contains(&a)),
        3 => piece!("({s} subset {t})", s = set(r, d), t = set(r, d); |_| s.is_subset(&t)),
        4 => piece!("({a} in set dom {m})", a = number(r, d), m = map(r, d); |_| m.contains_key(&a)),
        5 => piece!("(exists x in seq {q} & x > 2)", q = sequence(r, d); |_| q.iter().any(|x| *x > 2)),
        kind => {
            let (a, b, is_and) = (truth(r, d - 1), truth(r, d - 1), kind == 6);
            let text = format!("({} {} {})", a.0, if is_and { "and" } else { "or" }, b.0);
            (text, Box::new(move |state| if a.1(state) == is_and { b.1(state) } else { !is_and }))
        }
    }
}

fn set(r: &mut Rng, depth: u32) -> Piece<Set> {
    let (v, d) = (r.usize(..3), depth.saturating_sub(1));
    match r.u32(..if depth == 0 { 1 } else { 11 }) {
        0 | 1 => piece!("s{v}"; |it| it.s[v].clone()),
        2 => piece!("({s} union {{{a}}})", s = set(r, d), a = number(r, d); |_| &s | &[a].into()),
        3 => piece!("({s} \\ {{{a}}})", s = set(r, d), a = number(r, d); |_| &s - &[a].into()),
        4 => piece!("({s} union {t})", s = set(r, d), t = set(r, d); |_| &s | &t),
        5 => piece!("({s} inter {t})", s = set(r, d), t = set(r, d); |_| &s & &t),
        6 => piece!("({s} \\ {t})", s = set(r, d), t = set(r, d); |_| &s - &t),
        7 => piece!("(elems {q})", q = sequence(r, d); |_| q.into_iter().collect()),
        8 => piece!("(rng {m})", m = map(r, d); |_| m.into_values().collect()),
        9 => piece!("{{n{v} - x | x in set {s} & x <> 1}}", s = set(r, d); |it| {
            s.iter().filter(|x| **x != 1).map(|x| it.n[v] - x).collect()
        }),
        _ => either(truth(r, d), set(r, d), set(r, d)),
    }
}

fn sequence(r: &mut Rng, depth: u32) -> Piece<Vec<i64>> {
    let (v, d) = (r.usize(..3), depth.saturating_sub(1));
    match r.u32(..if depth == 0 { 1 } else { 9 }) {
        0 | 1 => piece!("q{v}"; |it| it.q[v].clone()),
        2 => piece!("({q} ^ [{a}])", q = sequence(r, d), a = number(r, d); |_| [q, vec![a]].concat()),
        3 => piece!("([{a}] ^ {q})", a = number(r, d), q = sequence(r, d); |_| [vec![a], q].concat()),
        4 => piece!("grown({q}, {a})", q = sequence(r, d), a = number(r, d); |_| [q, vec![a]].concat()),
        5 => piece!("(tl ({q} ^ [0]))", q = sequence(r, d); |_| [q, vec![0]].concat()[1..].to_vec()),
        6 => piece!("({p} ^ {q})(2, ..., 9)", p = sequence(r, d), q = sequence(r, d); |_| {
            p.into_iter().chain(q).skip(1).take(8).collect()
        }),
        7 => piece!("(reverse {q})", q = sequence(r, d); |_| q.into_iter().rev().collect()),
        _ => piece!("[x | x in set {s}]", s = set(r, d); |_| s.into_iter().collect()),
    }
}

fn map(r: &mut Rng, depth: u32) -> Piece<Map> {
    let (v, d) = (r.usize(..3), depth.saturating_sub(1));
    let keep = |map: Map, test: &dyn Fn(&(i64, i64)) -> bool| map.into_iter().filter(test).collect::<Map>();
    match r.u32(..if depth == 0 { 1 } else { 8 }) {
        0 | 1 => piece!("m{v}"; |it| it.m[v].clone()),
        2 => piece!("({m} ++ {{{a} |-> {b}}})", m = map(r, d), a = number(r, d), b = number(r, d); |_| {
            m.into_iter().chain([(a, b)]).collect()
        }),
        3 => piece!("({m} ++ {n})", m = map(r, d), n = map(r, d); |_| m.into_iter().chain(n).collect()),
        4 => piece!("({{{a}}} <-: {m})", a = number(r, d), m = map(r, d); |_| keep(m, &|pair| pair.0 != a)),
        5 => piece!("({s} <: {m})", s = set(r, d), m = map(r, d); |_| keep(m, &|pair| s.contains(&pair.0))),
        6 => piece!("({m} :-> {s})", m = map(r, d), s = set(r, d); |_| keep(m, &|pair| !s.contains(&pair.1))),
        _ => piece!("{{x |-> -x | x in set {s}}}", s = set(r, d); |_| s.into_iter().map(|x| (x, -x)).collect()),
    }
}

fn statement(r: &mut Rng, depth: u32) -> Piece<()> {
    let (v, d) = (r.usize(..3), r.u32(..4));
    match r.u32(..if depth == 0 { 7 } else { 11 }) {
        0 => piece!("n{v} := {a} rem 13", a = number(r, d); |it| it.n[v] = a % 13),
        1 => piece!("s{v} := {s}", s = set(r, d); |it| it.s[v] = s),
        2 => piece!("q{v} := {q}", q = sequence(r, d); |it| it.q[v] = q),
        3 => piece!("m{v} := {m}", m = map(r, d); |it| it.m[v] = m),
        4 => piece!("m{v}({key}) := {a}", a = number(r, d), key = number(r, d); |it| _ = it.m[v].insert(key, a)),
        5 => piece!("q{v}(1) := {a}", a = number(r, d); |it| _ = it.q[v].splice(..it.q[v].len().min(1), [a])),
        6 => piece!("atomic(s{v} := {s}; n{v} := {a} rem 13)", s = set(r, d), a = number(r, d); |it| {
            (it.s[v], it.n[v]) = (s, a % 13);
        }),
        7 => either(truth(r, d), block(r, depth - 1), block(r, depth - 1)),
        8 => {
            let (over, body) = (set(r, d), block(r, 0));
            let text = format!("for all x in set {} do (n{v} := x rem 13; {})", over.0, body.0);
            let each = move |state: &mut State, x: i64| {
                state.n[v] = x % 13;
                body.1(state);
            };
            (text, Box::new(move |state| over.1(state).into_iter().for_each(|x| each(state, x))))
        }
        9 => {
            let body = block(r, depth - 1);
            (format!("for i = 1 to 3 do {}", body.0), Box::new(move |state| (0..3).for_each(|_| body.1(state))))
        }
        _ => {
            let (first, test, second) = (block(r, depth - 1), truth(r, d), block(r, 0));
            let text = format!("trap - with skip in ({}; if {} then exit 0; {})", first.0, test.0, second.0);
            let tried = move |state: &mut State| {
                first.1(state);
                if !test.1(state) {
                    second.1(state);
                }
            };
            (text, Box::new(tried))
        }
    }
}

fn block(r: &mut Rng, depth: u32) -> Piece<()> {
    let (texts, steps): (Vec<_>, Vec<_>) = (0..r.u32(1..3 + 3 * depth)).map(|_| statement(r, depth)).unzip();
    (format!("({})", texts.join(";\n")), Box::new(move |state| steps.iter().for_each(|step| step(state))))
}

#[test]
fn random_programs_end_in_the_state_that_rust_computes() {
    for seed in 0..200 {
        let (body, meaning) = block(&mut Rng::with_seed(seed), 2);
        let all = "mk_([n0, n1, n2], [s0, s1, s2], [q0, q1, q2], [m0, m1, m2])";
        let text = with_test(MODEL, &format!("({LOCALS}; for round = 1 to 2 do {body}; return {all})"));
        let mut state = State::default();
        (0..2).for_each(|_| meaning(&mut state));
        let maps = format!("{:?}", state.m).replace(':', " |->").replace("{}", "{|->}");
        let expected = format!("mk_({:?}, {:?}, {:?}, {maps})", state.n, state.s, state.q);
        let program = lower(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        for mut machine in machines(&program, &surroundings(&[], 1)) {
            let found = run(&mut machine, &program).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_eq!(machine.spell(&found, usize::MAX), expected, "seed {seed}\n{text}");
        }
    }
}
