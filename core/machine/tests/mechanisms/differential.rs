//! Random programs give the same bits and the same faults in native code, in the interpreter, and in a transaction.
//! The variable `SEEDS` asks for more of them.

use fastrand::Rng;
use lockstep_machine::Pause;

use crate::node::{BOTH, Node, lower};

const FIELDS: &str = "a b x y h g z s m r v";

const MEMBERS: &str = "
    types R :: p : real k : int;
    instance variables
      a : int := 3; b : int := -5; x : real := 0.25; y : real := -7.5; r : R := mk_R(1.5, 2); v : [int | <A> | R] := nil;
      h : seq of real := [1, 2.5, 3, -4]; g : seq of real := [0.5, 6, 7, 8, 9];
      z : seq of real := [k / 3 | k in set {1, ..., 21}]; s : set of int := {1, 2, 5, 8, 13, 21}; m : map int to real := {k |-> k / 2 | k in set {0, ..., 6}};
    functions
      total : seq of real -> real  total(all_) == if all_ = [] then 0 else hd all_ + total(tl all_);
      clip : real * int -> real  clip(value, most) == if value > most then most else value;
    operations
      bump : int ==> int  bump(step) == (a := (a + step) mod 97; h(1) := a; if a = 13 then exit a; return a);
      deep : nat ==> real  deep(n) == if n = 0 then return x else (g := g ^ [n]; g := tl g; return deep(n - 1));";

/// For each kind, the forms that end a recursion and then the others. A capital after `$` is a kind.
const GRAMMAR: [(char, &[&str], &[&str]); 6] = [
    (
        'I',
        &["a", "b", "i", "j", "2", "7", "(-3)", "1", "len h", "card s", "r.k"],
        &[
            "($I + $I)",
            "($I - $I)",
            "($I * $I)",
            "($I mod 8)",
            "($I mod 7)",
            "($I mod $I)",
            "($I rem $I)",
            "($I div $I)",
            "($I div 4)",
            "(abs $I)",
            "(-$I)",
            "(floor $R)",
            "bump($I)",
            "(if $B then $I else $I)",
            "(card $S)",
            "(len $Q)",
            "($I * 123456789012)",
            "(cases v: nil -> 0, <A> -> 1, mk_R(-, k) -> k, others -> 2 end)",
        ],
    ),
    (
        'R',
        &["x", "y", "u", "0.5", "a", "j", "r.p", "h(1)", "g(2)", "w(1)"],
        &[
            "($R + $R)",
            "($R - $R)",
            "($R * $R)",
            "($R / $R)",
            "(abs $R)",
            "(-$R)",
            "$I",
            "h($I mod len h + 1)",
            "g($I)",
            "w($I mod len w + 1)",
            "m($I mod 7)",
            "total($Q)",
            "clip($R, $I)",
            "deep(2)",
            "MATH`sqrt(abs $R)",
            "MATH`sin($R)",
            "($R ** 2)",
            "(if $B then $R else $R)",
            "(let t = $R in t * $R + t)",
            "(hd $Q)",
        ],
    ),
    (
        'B',
        &["a < b", "x >= y", "i = j", "v = nil", "v <> <A>", "h = g", "f"],
        &[
            "$I <= $I",
            "$R > $R",
            "$I <> $I",
            "$R = $I",
            "($B and $B)",
            "($B or $B)",
            "($B => $B)",
            "(not $B)",
            "$I in set $S",
            "$I in set dom m",
            "$R in set elems $Q",
            "$I in set inds h",
            "$S subset $S",
            "is_nat($R)",
            "is_R(v)",
            "v = $I",
            "(exists e in set $S & e > $I)",
            "(forall e in seq $Q & e < $R)",
        ],
    ),
    (
        'Q',
        &["h", "g", "w"],
        &[
            "($Q ^ [$R])",
            "([$R] ^ $Q)",
            "(tl $Q ^ [$R])",
            "($Q ^ $Q)(1, ..., 6)",
            "(reverse $Q)",
            "[$R, $R, $R]",
            "[e + $R | e in seq $Q]",
            "($Q ++ {1 |-> $R})",
        ],
    ),
    (
        'S',
        &["s", "(dom m)", "{1, ..., 4}"],
        &["($S union {$I})", "($S \\ {$I})", "($S inter $S)", "($S union $S)", "{(e + $I) mod 20 | e in set $S & $B}"],
    ),
    (
        'X',
        &[
            "a := $I mod 1000",
            "b := $I rem 1000",
            "x := $R",
            "y := clip($R, 9)",
            "u := $R",
            "j := $I",
            "f := $B",
            "h($I mod len h + 1) := $R",
            "g(i mod len g + 1) := h(i mod len h + 1)",
            "w(i mod len w + 1) := $R",
            "h := $Q",
            "g := h(1, ..., 7)",
            "h := h(2, ..., len h) ^ [$R]",
            "h := ([$R] ^ h)(1, ..., 4)",
            "g := tl (g ^ [$I])",
            "h(i) := h(i) + g(i + 1)",
            "x := x + g(6 - i) * w(i)",
            "w(i + 1) := w(i)",
            "w := $Q",
            "w := h",
            "h := w",
            "h := [$R] ^ h(1, ..., len h - 1)",
            "g := tl g ^ [$R]",
            "w := tl w ^ [$R]",
            "(if len h < 9 then h(len h + 1) := $R)",
            "s := $S",
            "s := s union {$I}",
            "s := s \\ {$I}",
            "m := m ++ {$I |-> $R}",
            "m($I) := $R",
            "m := {$I mod 9 + 7} <-: m",
            "(for i = 1 to $I mod 24 do u := u + z(i) * z(22 - i))",
            "(for e in z do u := u + e * 1E306 * $R)",
            "(for i = 21 to 2 by -1 do z(i) := z(i - 1) + $R)",
            "(for i = $I mod 5 to 20 by 2 do (z(i + 1) := $R; u := u + z(i)))",
            "z := [$R] ^ z(1, ..., 20)",
            "z := tl z ^ [$R]",
            "r.p := $R",
            "r := mu(r, k |-> $I)",
            "v := r",
            "v := $I",
            "v := <A>",
            "v := nil",
        ],
        &[
            "($X; $X)",
            "($X; $X; $X)",
            "(if $B then $X else $X)",
            "(for i = 1 to 4 do $X)",
            "(for i = len h to 1 by -1 do ($X; $X))",
            "(for all i in set $S do $X)",
            "(for e in $Q do (u := e; $X))",
            "(trap - with $X in $X)",
            "(always $X in $X)",
            "(duration(0) $X)",
            "(dcl n : nat := 0; while n < 3 and $B do (n := n + 1; $X))",
        ],
    ),
];

fn write(kind: char, depth: u32, random: &mut Rng, out: &mut String) {
    let (_, simple, others) = GRAMMAR.iter().find(|rule| rule.0 == kind).unwrap();
    let forms = if depth == 0 || random.u8(..4) == 0 { simple } else { others };
    let mut pieces = random.choice(*forms).unwrap().split('$');
    out.push_str(pieces.next().unwrap());
    for piece in pieces {
        let inner = piece.chars().next().unwrap();
        write(inner, if kind == 'X' && inner != 'X' { random.u32(..3) } else { depth.saturating_sub(1) }, random, out);
        out.push_str(&piece[1..]);
    }
}

#[test]
fn native_code_the_interpreter_and_transactions_agree() {
    let (mut ended, mut failed) = (0, 0);
    for seed in 0..std::env::var("SEEDS").map_or(80, |it| it.parse().unwrap()) {
        let (mut random, mut body) = (Rng::with_seed(seed), String::new());
        for _ in 0..4 {
            write('X', 3, &mut random, &mut body);
            body.push_str("; ");
        }
        let members = format!(
            "{MEMBERS}
             job() == trap - with skip in let i = 2 in (
               dcl j : int := b, u : real := 1.5, f : bool := true, w : seq of real := g; {body} x := x + u + j + hd w);
             timed() == duration(1) job();"
        );
        let program = lower(&members, "");
        let mut nodes = [BOTH[0], BOTH[1], BOTH[seed as usize % 2]].map(|compiler| Node::new(&program, compiler));
        let (job, timed) = (nodes[0].routine("job"), nodes[0].routine("timed"));
        let bits = |node: &Node| format!("{:?}", FIELDS.split(' ').map(|name| node.value(name)).collect::<Vec<_>>());
        for _ in 0..4 {
            let [native, interpreted, private] = &mut nodes;
            let (before, outcome) = (bits(private), native.job(job));
            assert_eq!(outcome, interpreted.job(job), "{seed}: {body}");
            let thread = private.machine.spawn(timed, Some(private.root), None);
            let pause = private.machine.run(thread);
            assert_eq!(bits(private), before, "{seed}: {body}");
            assert_eq!(
                pause.as_ref().err().map(|it| &it.message),
                outcome.as_ref().err().map(|it| &it.message),
                "{seed}: {body}"
            );
            if !matches!(pause, Ok(Pause::Spend(..))) {
                failed += 1;
                break;
            }
            private.finish(thread);
            assert_eq!([bits(native), bits(private)], [bits(interpreted), bits(interpreted)], "{seed}: {body}");
            ended += 1;
        }
    }
    assert!(ended > 100 && failed > 4, "{ended} {failed}");
}
