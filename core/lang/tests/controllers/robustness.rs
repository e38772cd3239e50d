//! The whole grammar, half-typed text, and text that nobody would write.

use lockstep_lang::{Source, vdm};
use lockstep_model::Role;
use lockstep_model::diagnostic::has_errors;

use crate::{TANK, lower, problems};

const GRAMMAR: &str = r#"
class Depot is subclass of Store, Logged
types
  public Crate :: id : nat  tag :- [seq1 of char]  set of token
  inv mk_Crate(id, -, -) == id > 0 eq a = b == a.id = b.id ord a < b == a.id < b.id;
  Shelf = inmap nat * bool to (Crate | <Empty>) | compose Gap of width : rat end;
  Rule = nat -> nat +> set1 of Other`Thing
values
  mk_(first, [second] ^ -) = mk_(0x1F, "a\x41\n
    on two lines" ^ ['b', '\'']);
  {one |-> two} munion {|->} : map nat to ? = {1 |-> 2}
functions
  twice[@T] : (@T -> @T) -> @T -> @T
  twice(f)(x) == (f comp f)(x) measure is not yet specified;
  pick(s : set of nat, a, b : int) r : nat, q : bool pre s <> {} post r in set s and q not in set {};
  mixed : seq of nat * map nat to nat -> bool
  mixed(s, m) ==
    let half : nat -> nat half(n) == n div 2, t = mk_(1, 2) in
    let x in set {1, ..., card dunion power elems s} be st x > t.#1 in
      (forall i, j in set inds s, k : bool & exists1 e in seq tl s(1, ..., len s) & e = iota z in set dom m & k)
      and {i |-> i | i in set rng ({1} <: inverse m :-> {2}) & i > 0} ++ merge {m} = {|->}
      and [half(i) | i in seq reverse conc [s]] <> [] and {i | i in set {1} \ {2}} psubset {1} inter {1}
      and is_nat(x) and is_Crate(x) and is_(x, seq of nat) and narrow_(x, nat) = twice[nat](lambda y : nat & y)(1)
      and mu(mk_Crate(1, nil, {mk_token(1)}), id |-> 2).id = cases s : [], [-] -> undefined, others -> hd s end;
instance variables
  static protected stock : seq of Crate := [];
  inv len stock < 10
operations
  abstract : () ==> ()
  abstract() == is subclass responsibility;
  guess(n : nat) ext rd stock wr a, b : nat pre n > 0 post stock = stock~ errs FULL : n > 9 -> false;
  async public work : Depot ==> ()
  work(obj_Depot(stock |-> s)) == (
    stock(1).id := threadid;
    for all c in set elems s do ||(skip, self.abstract(), new Depot().abstract());
    for mk_Crate(i, -, -) in reverse s do cycles(i) [post true];
    always stop(self) in trap <Full> with return in tixe {e : nat |-> exit, - |-> error} in exit <Full>;
    if isofclass(Depot, self) or samebaseclass(self, self) then startlist({self}))
sync
  per work => #active(work, guess) + #waiting(work) = 0;
  mutex(all); mutex(work, guess)
thread
  while true do duration(1) skip
traces
  Fill/Twice : let c in set {1} in (d.work(c){1, 2}; d.guess(c)* | ||(d.work(c), d.work(c)?));
  Once : d.work(1)+
end Depot

system Site
instance variables
  cpu : CPU := new CPU(<FP>, 1E6);
operations
  public Site : () ==> Site
  Site() == cpu.setPriority(Depot`work, 2)
sync
end Site
"#;

#[test]
fn the_whole_grammar_parses() {
    let (classes, errors) = vdm::parse(Source { file: "Depot.vdmrt", text: GRAMMAR });
    let places: Vec<_> =
        errors.iter().map(|error| (error.span.as_ref().unwrap().line_column(GRAMMAR), &error.message)).collect();
    assert_eq!(places, []);
    assert_eq!(Vec::from_iter(classes.iter().map(|class| class.members.len())), [19, 2]);
}

fn ports(text: &str) -> Vec<String> {
    let variables = lower(text).interface.variables.into_iter();
    variables
        .filter(|variable| !matches!(variable.role, Role::Constant | Role::State))
        .map(|variable| variable.name)
        .collect()
}

#[test]
fn ports_stay_while_any_line_is_being_typed() {
    let (all, mut start) = (ports(TANK), 0);
    for line in TANK.split_inclusive('\n') {
        let is_needed = line.contains("--") || ["values\n", "instance variables\n"].contains(&line);
        for typed in line.find(" :").unwrap_or(0)..if is_needed { 0 } else { line.len() } {
            let text = format!("{}\n{}", &TANK[..start + typed], &TANK[start + line.len()..]);
            assert_eq!(ports(&text), all, "{}", &line[..typed]);
        }
        start += line.len();
    }
}

#[test]
fn mutated_text_never_panics() {
    let mut random = fastrand::Rng::with_seed(7);
    let pieces: Vec<_> = [TANK, GRAMMAR, "é ≤ \" ' /* \\ \u{a0} "]
        .iter()
        .flat_map(|text| text.split_inclusive([' ', '(', ')', '\n']))
        .collect();
    for round in 0..1500 {
        let mut text = [TANK, TANK, GRAMMAR][round % 3].to_owned();
        for _ in 0..random.usize(1..5) {
            let start = text.floor_char_boundary(random.usize(..=text.len()));
            let end = text.floor_char_boundary(start + random.usize(..12));
            text.replace_range(start..end, if random.bool() { "" } else { pieces[random.usize(..pieces.len())] });
        }
        let lowered = lower(&text);
        assert_eq!(lowered.model.is_none(), has_errors(&lowered.diagnostics), "{text}");
        assert!(lowered.diagnostics.iter().all(|found| found.span.as_ref().unwrap().range.end as usize <= text.len()));
        let colours = vdm::highlight(&text);
        assert!(colours.iter().all(|(range, _)| text.get(range.clone()).is_some()), "{text}");
        assert!(colours.is_sorted_by(|(first, _), (second, _)| first.end <= second.start), "{text}");
    }
}

#[test]
fn whatever_nesting_is_accepted_fits_a_small_stack() {
    let shapes = [
        ("valve := 0 < ", "(", "1", ")"),
        ("valve := 0 < ", "", "period", " + period"),
        ("valve := 0 < ", "", "level", " div level"),
        ("valve := 0 < ", "period ** ", "1", ""),
        ("valve := 0 < ", "floor - ", "level", ""),
        ("valve := 0 < ", "MATH`sqrt(", "level", ")"),
        ("valve := 0 < ", "(", "1", " + 1 + 1 + 1 + 1 + 1 + 1 + 1 + 1)"),
        ("valve := 0 < ", "cases level : 1 -> ", "1", " end"),
        ("valve := 0 < ", "let x = ", "1", " in x"),
        ("valve := ", "1 / level > 0 => ", "true", ""),
        ("valve := ", "not ", "true", ""),
        ("", "(", "skip", ")"),
        ("", "if valve then ", "skip", ""),
        ("", "for i = 1 to 2 do ", "skip", ""),
        ("let x : ", "(", "int = 1 in skip", ""),
        ("let ", "[", "x", "]"),
        ("", "", "step", "()"),
        ("valve := nil = ", "lambda x : nat & ", "x", ""),
        ("valve := 0 < ", "let f : nat -> nat f(y) == ", "f(y)", " in f(1)"),
        ("valve := ", "forall x, y : bool & ", "x", ""),
        ("valve := {} = ", "{", "1", " | x in set {1}}"),
        ("valve := nil = ", "mk_(1, ", "1", ")"),
        ("", "trap - with skip in ", "skip", ""),
        ("", "for all x in set {1} do ", "skip", ""),
    ];
    let walk = move || {
        for (start, open, middle, close) in shapes {
            let is_too_deep = |depth: &usize| {
                let statement = format!("{start}{}{middle}{}", open.repeat(*depth), close.repeat(*depth));
                let text = TANK.replace("valve := false", &statement);
                problems(&text).iter().any(|(message, _)| message.contains("nested too deeply"))
            };
            let deepest = Vec::from_iter(0..2000).partition_point(|depth| !is_too_deep(depth));
            assert!((16..300).contains(&deepest), "{open}{close}: {deepest}");
            assert!(is_too_deep(&20_000));
        }
    };
    std::thread::Builder::new().stack_size(3 << 19).spawn(walk).unwrap().join().unwrap();
}

#[test]
fn long_flat_lists_are_not_nesting() {
    let values: String = (0..500).map(|n| format!("v{n} = v{} + 1;\n", n + 1)).collect();
    let arms: String = (0..500).map(|n| format!("if level < {n} then {n} else")).collect();
    let text =
        TANK.replace("values\n", &format!("values {values} v500 = 0;\n")).replace("<= minl", &format!("<= ({arms} 0)"));
    assert_eq!(problems(&text), []);
}

#[test]
fn definitions_that_double_at_each_step_are_checked_in_one_go() {
    let steps = |count: usize, step: fn(usize, usize) -> String| String::from_iter((0..count).map(|n| step(n, n + 1)));
    let both = |count, step| steps(count, step) + &steps(count, step).replace('A', "B");
    for section in [
        format!("values a0 = 1; {}", steps(300, |n, m| format!("a{m} = mk_(a{n}, a{n}); b{m} = a{m} = a{m};"))),
        format!("values a0 = 1; {}", steps(3000, |n, m| format!("a{m} = [a{n}];"))),
        format!(
            "types A99 = nat; B99 = int; {} functions f(a : A0) b : B0 == a;",
            both(99, |n, m| format!("A{n} = A{m} * A{m};"))
        ),
        format!(
            "types A99 = bool; B99 = bool; {} functions f(a : A0) b : B0 == a;",
            both(99, |n, m| format!("A{n} = A{m} | (A{m} | nat);"))
        ),
        format!(
            "types A3000 = nat; B3000 = int; {} functions f(a : A0) b : B0 == a;",
            both(3000, |n, m| format!("A{n} = seq of A{m};"))
        ),
        format!(
            "functions f0[@T](x : @T) r : nat == 1; {}",
            steps(8, |n, m| format!("f{m}[@T](x : @T) r : nat == f{n}[set of @T]({{x}}) + f{n}[seq of @T]([x]);"))
        ),
    ] {
        let text = TANK.replace("thread\n", &format!("{section} thread\n"));
        assert_eq!(problems(&text), [], "{}", &section[..60]);
    }
    let chain = String::from_iter((0..2000).map(|n| format!("class C{} is subclass of C{n} end C{0} ", n + 1)));
    let found = lower(&format!("{TANK} class C0 end C0 {chain}")).diagnostics;
    assert!(!found.is_empty() && found.iter().all(|error| error.message.contains("superclasses")));
}
