//! What the checker accepts, and how little it leaves to be done at run time.

use lockstep_ir::objects::{ExprKind, Item, Permission, Program, Routine, Statement};

use crate::{lower, problems};

fn program(text: &str) -> Program {
    assert_eq!(problems(text), []);
    Program::clone(&lower(text).model.unwrap().objects.unwrap())
}

fn controller(sections: &str) -> String {
    format!("class Controller {sections} operations idle() == skip thread periodic(1E6, 0, 0, 0)(idle) end Controller")
}

fn routine<'a>(program: &'a Program, class: &str, name: &str) -> &'a Routine {
    program.routines.iter().find(|it| it.name == name && program[it.class].name == class).unwrap()
}

fn exprs(routine: &Routine) -> impl Iterator<Item = &ExprKind> {
    routine.items().filter_map(|item| if let Item::Expr(expr) = item { Some(&*expr.kind) } else { None })
}

#[test]
fn only_what_may_not_fit_is_checked() {
    for (ty, value, checks) in [
        ("nat1", "n + 1", 0),
        ("nat", "n * n + n div 2 + i mod 3 + abs i + len s", 0),
        ("int", "n - n + floor r", 0),
        ("nat", "n - 1", 1),
        ("int", "n / 1", 1),
        ("nat1", "1E9", 0),
        ("real", "r * i + s(n) + MATH`sin(r) + port.getValue()", 0),
        ("seq of real", "tl s ^ [r, 1]", 0),
        ("seq1 of real", "tl s", 1),
        ("set of nat1", "{x + 1 | x in set {0, ..., n}}", 0),
        ("map int to [real]", "{1 |-> nil, i |-> r}", 0),
        ("Small", "small", 0),
        ("nat", "small", 0),
        ("Small", "n", 1),
        ("Small | bool", "small", 0),
        ("Tree", "tree", 0),
        ("Wider", "tree", 0),
        ("Tree", "narrow_(tree, Wider)", 2),
        ("real", "maybe + 1", 1),
        ("Port", "port", 0),
    ] {
        let program = program(&controller(&format!(
            "types Small = nat inv s == s < 3; Tree = nat | seq of Tree; Wider = int | seq of Wider;
             functions f(n : nat, i : int, r : real, s : seq of real, small : Small, tree : Tree, maybe : [nat],
                         port : RealPort) y : {ty} == {value}"
        )));
        let all = || exprs(routine(&program, "Controller", "f"));
        assert_eq!(all().filter(|kind| matches!(kind, ExprKind::Checked(_))).count(), checks, "{ty} = {value}");
        assert!(!all().any(|kind| matches!(kind, ExprKind::Call(_))), "{value}");
    }
}

const FAMILY: &str = "
class Base
instance variables protected x : nat := 0;
functions
  public plain() r : nat == 1;
  public varied() r : nat == 1;
  public through() r : nat == varied() + plain();
operations
  public put(v : nat | bool) == x := 1;
  public get() r : nat == return x;
  public wait() == skip;
sync mutex(put, get); per get => x > 0; per wait => false;
end Base
class Heir is subclass of Base
instance variables inv x < 5;
functions public varied() r : nat == 2;
operations
  public put(v : nat) == x := v;
  public put(v : bool) == Base`put(v);
sync per get => x > 1;
end Heir
class Leaf is subclass of Base end Leaf
class Free instance variables x : nat := 0; operations public put() == x := 1 end Free
";

#[test]
fn calls_are_virtual_only_where_something_overrides() {
    let sections = "operations op(base : Base, leaf : Leaf) == (base.put(base.get()); leaf.put(1); base.Base`put(1))";
    let program = program(&(controller(sections) + FAMILY));
    let calls = exprs(routine(&program, "Controller", "op")).filter_map(|kind| match kind {
        ExprKind::Call(call) => Some((&*program[call.routine].name, call.is_virtual)),
        _ => None,
    });
    assert_eq!(Vec::from_iter(calls), [("put", true), ("get", false), ("put", false), ("put", false)]);
    let is_static = ["plain", "varied", "through"].map(|name| routine(&program, "Base", name).is_static);
    assert_eq!(is_static, [true, false, false]);
    for (old, new) in program.classes.iter().flat_map(|class| &class.overrides) {
        let types = |it: &Routine| {
            let arguments = it.locals[..it.arguments as usize].iter().map(|local| local.ty.clone());
            (Vec::from_iter(arguments), it.result.map(|local| it.locals[local.index()].ty.clone()))
        };
        assert_eq!(types(&program[*old]), types(&program[*new]));
    }
}

#[test]
fn invariants_and_counters_cost_only_where_they_are_used() {
    let program = program(&(controller("") + FAMILY));
    let costs = |class| {
        let put = routine(&program, class, "put");
        (
            put.items().any(|item| matches!(item, Item::Statement(Statement::CheckInvariant(_), _))),
            put.counter.is_some(),
        )
    };
    assert_eq!(["Base", "Free"].map(costs), [(true, true), (false, false)]);
}

#[test]
fn constraints_are_inherited_but_not_by_what_overrides() {
    let program = program(&(controller("") + FAMILY));
    let guards = |name: &str| {
        let guards = program.classes.iter().find(|class| class.name == name).unwrap().guards.iter();
        Vec::from_iter(guards.map(|guard| {
            let tests = match guard.permission {
                Permission::When(test) => {
                    exprs(&program[test]).filter(|it| matches!(it, ExprKind::Call(_))).count().max(1)
                }
                Permission::Always => 0,
                Permission::Never => usize::MAX,
            };
            let excluded = Vec::from_iter(guard.excludes.iter().map(|it| &*program[*it].name));
            (&*program[guard.counter].name, tests, excluded)
        }))
    };
    assert_eq!(guards("Leaf"), [("put", 0, vec!["get"]), ("get", 1, vec!["put"]), ("wait", usize::MAX, vec![])]);
    assert_eq!(guards("Heir"), [("get", 2, vec!["put"]), ("wait", usize::MAX, vec![])]);
}

#[test]
fn what_cannot_run_still_checks() {
    program(&controller(
        "instance variables x : nat := 0;
         functions root(a : real) r : real pre a >= 0 post r * r = a;
           halves(n : nat) low : nat, high : nat post low + high = n;
           later : nat -> nat later(n) == is not yet specified measure n;
         operations grow() ext wr x : nat pre x < 9 post x > x~ errs FULL : x >= 9 -> x = x~;
           guess() == [ext wr x post x > x~];
         traces All : grow(); guess()*",
    ));
}

#[test]
fn words_that_only_real_time_reserves_may_be_names() {
    let program = program(&controller(
        "types Entry :: time : nat  system : bool;
         operations now(system : Entry) r : nat == return if system.system then system.time else time;
           given(time : nat) r : nat == return time",
    ));
    let reads_clock = |name| exprs(routine(&program, "Controller", name)).any(|kind| *kind == ExprKind::Time);
    assert_eq!(["now", "given"].map(reads_clock), [true, false]);
}
