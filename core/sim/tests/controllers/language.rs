//! What the language computes.

use std::f64::consts::{E, FRAC_PI_2, FRAC_PI_4, PI};

use lockstep_model::Value;

use crate::{Run, ms, setup};

pub const LIBRARY: &str = "
types Mode = <Off> | <Low> | <High>; Fast = <High> | <Low>;
values a = 7; b = 3.5; d = -3; e = 2;
functions
  gcd : nat * nat -> nat
  gcd(x, y) == if y = 0 then x else gcd(y, x mod y);
  factorial(n : nat) r : nat1 == if n = 0 then 1 else n * factorial(n - 1) post r >= n;
  sum : nat -> nat
  sum(n) == cases n : 0 -> 0, m -> m + sum(m - 1) end;
  rank : Mode -> nat
  rank(mode) == cases mode : <Off> -> 0, <Low> -> 1, others -> 2 end;
  fast : bool -> Fast
  fast(high) == if high then <High> else <Low>;
instance variables calls : nat := 0;
operations
  next : () ==> nat
  next() == (calls := calls + 1; return calls) post calls = calls~ + 1 and RESULT = calls;
  pair : int * int ==> int
  pair(x, y) == return 10 * x + y;
  forward : () ==> nat
  forward() == (next(); return 99);
";

fn after(statement: &str) -> f64 {
    let mut run =
        Run::new(&format!("{LIBRARY} step : () ==> () step() == {statement}; instance variables y : real := 0;"));
    run.step().unwrap();
    run.get("y")
}

#[test]
fn numbers_follow_the_manual() {
    for (expression, value) in [
        ("a div e", 3.0),
        ("a div d", -2.0),
        ("a mod e", 1.0),
        ("a mod d", -2.0),
        ("-a mod d", -1.0),
        ("a rem d", 1.0),
        ("-a rem d", -1.0),
        ("-14 mod 3", 1.0),
        ("-9007199254740991 mod 3", 2.0),
        ("a * b", 24.5),
        ("a / b", 2.0),
        ("abs d + floor -b", -1.0),
        ("2 ** 3 ** 2", 512.0),
        ("-2 ** 2", -4.0),
        ("2 ** -1", 0.5),
        ("20 - 4 - 3", 13.0),
        ("64 / 4 / 2", 8.0),
        ("1 + 2 * 3 mod 4", 3.0),
        ("0x1F + 1E2", 131.0),
        ("let x = 2, z : real = x * x in def w = z + 1; in w * x", 10.0),
        ("gcd(1071, 462)", 21.0),
        ("factorial(18)", 6_402_373_705_728_000.0),
        ("MATH`fac(10)", 3_628_800.0),
        ("sum(20000)", 20_000.0 * 20_001.0 / 2.0),
        ("10 * rank(fast(true)) + rank(fast(false))", 21.0),
        ("if a < 0 then 1 elseif a < 5 then 2 elseif a < 6 then 3 elseif a < 8 then 4 else 5", 4.0),
        ("cases a : 1, 2, 3 -> 0, (e + 5), -1 -> 1, - -> 2 end", 1.0),
    ] {
        assert_eq!(after(&format!("y := {expression}")), value, "{expression}");
    }
}

#[test]
fn math_gives_the_known_values() {
    for (call, value) in [
        ("sin(MATH`pi / 6)", 0.5),
        ("cos(MATH`pi_f() / 3)", 0.5),
        ("tan(MATH`pi / 3)", 3_f64.sqrt()),
        ("cot(MATH`pi / 6)", 3_f64.sqrt()),
        ("asin(1)", FRAC_PI_2),
        ("acos(-1)", PI),
        ("atan(1)", FRAC_PI_4),
        ("acot(MATH`sqrt(3))", PI / 6.0),
        ("exp(1)", E),
        ("ln(MATH`exp(2))", 2.0),
        ("log(1000)", 3.0),
    ] {
        assert!((after(&format!("y := MATH`{call}")) - value).abs() < 1e-14, "{call}");
    }
}

#[test]
fn connectives_bind_and_group_as_in_the_manual() {
    for truth in [
        "3**2 + 4**2 = 5**2",
        "true or false and false",
        "not 1 = 2",
        "not (not false and false)",
        "false => false => false",
        "not (false <=> false => true)",
        "true = 3 = 3",
        "a = 7.0",
        "fast(true) = <High> and <High> <> fast(false)",
        "a = 7 or 1 / (a - 7) > 0",
        "a <> 7 => 1 div (a - 7) > 0",
    ] {
        assert_eq!(after(&format!("y := if {truth} then 1 else 0")), 1.0, "{truth}");
    }
}

#[test]
fn calls_happen_from_left_to_right_and_only_when_needed() {
    for (statement, value) in [
        ("y := 10 * calls + next()", 1.0),
        ("y := 10 * next() + calls", 11.0),
        ("y := pair(calls, next()) + 100 * pair(next(), next())", 2301.0),
        ("if false and next() > 0 or true or next() > 0 then y := 5 + calls", 5.0),
        ("if next() = 2 then skip elseif next() = 2 then y := calls elseif next() = 3 then skip", 2.0),
        ("y := (if calls = 0 then next() else next() + next()) + calls", 2.0),
        ("while next() < 5 do y := y + calls", 10.0),
        ("y := forward()", 1.0),
    ] {
        assert_eq!(after(statement), value, "{statement}");
    }
}

#[test]
fn statements_do_what_they_say() {
    for (statement, value) in [
        ("for i = 1 to 100 do y := y + i", 5050.0),
        ("for i = 9 to 1 by d do y := 10 * y + i", 963.0),
        ("for i = 2 to 1 do y := 1", 0.0),
        ("(dcl n : nat := 3; for i = 1 to n do (n := n + 1; y := y + 1))", 3.0),
        ("(dcl p : int := 1, q : int := 2; atomic(p := q; q := p); y := pair(p, q))", 21.0),
        ("(dcl x : int := 1; (dcl x : int := 2; y := x); y := 10 * y + x)", 21.0),
        ("(for i = 1 to 9 do (y := i; if i = 4 then return); y := 0)", 4.0),
        ("cases fast(false) : <High> -> y := 1, <Low> -> y := 2 end", 2.0),
        ("(y := 3; cases a : 1 -> y := 1 end)", 3.0),
    ] {
        assert_eq!(after(statement), value, "{statement}");
    }
}

#[test]
fn a_pi_controller_integrates_a_constant_error() {
    let mut run = Run::new(
        "values #parameter kp : real = 2; #parameter ki : real = 0.5; dt = period / 1E9; period = 10E6;
         instance variables #input e : RealPort := new RealPort(); #output u : RealPort := new RealPort(-1.0);
           integral : real := 0;
         operations step : () ==> ()
           step() == (integral := integral + e.getValue() * dt; u.setValue(kp * e.getValue() + ki * integral));
         thread periodic(period, 0, 0, 0)(step)",
    );
    run.set("e", 3.0);
    assert_eq!((run.get("e"), run.get("u")), (3.0, -1.0));
    let trace = run.trace("u", ms(1000));
    assert_eq!(trace.len(), 101);
    for (time, u) in trace {
        assert!((u - (6.0 + 1.5 * (time.seconds() + 0.01))).abs() < 1e-12, "{u} at {time}");
    }
}

const DERIVED: &str = "
values twice = double(k); #parameter k : real = 1; #parameter m : real = k + 1;
functions double : real -> real  double(x) == 2 * x;
instance variables #input u : real; #output y : real := twice + u; n : nat;
operations
  public C : () ==> C  C() == (n := 5; IO`println(\"made\"));
  step : () ==> ()  step() == (n := n + 1; y := twice * m);";

#[test]
fn values_follow_the_parameters_that_they_read() {
    let mut run = Run::prepare(DERIVED, setup(), &[("k", Value::Real(3.0))]).started();
    assert_eq!(["twice", "m", "y", "n"].map(|name| run.get(name)), [6.0, 4.0, 6.0, 5.0]);
    run.set("k", 5.0);
    run.step().unwrap();
    assert_eq!(["twice", "m", "y", "n"].map(|name| run.get(name)), [10.0, 6.0, 60.0, 6.0]);
    run.set("m", 1.0);
    run.set("k", 2.0);
    run.step().unwrap();
    assert_eq!(run.get("y"), 4.0);
}

#[test]
fn initialising_starts_afresh_and_settings_outrank_the_constructor() {
    let mut run = Run::prepare(DERIVED, setup(), &[("n", Value::Integer(40))]);
    run.node.initialise(&mut run.notices).unwrap();
    run.set("u", 0.5);
    let run = run.started();
    assert_eq!((run.get("y"), run.get("n"), run.log()), (2.5, 40.0, vec!["made"]));
}

#[test]
fn printing_gives_whole_lines_and_a_bounded_number_of_them() {
    let mut run = Run::new(
        r#"operations step : () ==> ()
           step() == (IO`print("a\t"); IO`println(1.5); IO`printf("%s%% %s %s%n", [time, true, <On>]); IO`print(2))"#,
    );
    (0..2).for_each(|_| _ = run.step().unwrap());
    assert_eq!(run.log(), ["a\t1.5", "0% true <On>", "2", "a\t1.5", "10000000% true <On>", "2"]);

    let mut run = Run::new("operations step : () ==> () step() == for i = 1 to 9000 do IO`println(i)");
    (0..3).for_each(|_| _ = run.step().unwrap());
    assert_eq!(run.log().len(), 10_001);
    assert!(run.log()[10_000].contains("left out"));
}
