//! Parameters, start values and printing, as a master sees them.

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
