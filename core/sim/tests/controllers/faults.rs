//! Errors during a run: what they say, and where and when.

use lockstep_lang::{Source, vdm};
use lockstep_model::Value;

use crate::language::LIBRARY;
use crate::{Run, class, ms, setup};

fn job(body: &str) -> String {
    format!(
        "types Small = nat inv s == s < 3; Even = Small inv e == e mod 2 = 0; On = <On>; Mode = <Off> | <On>;
         functions
           root : real -> real  root(x) == MATH`sqrt(x) pre x >= 0 post RESULT < 2;
           down : int -> int  down(x) == 1 + down(x - 1);
         instance variables #input u : nat := 0; n : int := 0; y : real := 0; low : int := 0; high : int := 1;
           mode : Mode := <Off>; inv low < high;
         operations
           maybe : () ==> int  maybe() == if n < 2 then return 1;
           step : () ==> ()  step() == (n := n + 1; {body});"
    )
}

#[test]
fn a_fault_has_its_cause_its_place_and_its_time() {
    for (body, message, place, millis) in [
        ("y := 1 + 6 / (3 - n)", "division by zero", "6 / (3 - n)", 20),
        ("y := 6 mod (n - 1)", "division by zero", "6 mod (n - 1)", 0),
        ("let k : nat = 2 - n in skip", "-1 is not of type `nat`", "2 - n", 20),
        ("let k : int = n / 2 in skip", "0.5 is not of type `int`", "n / 2", 0),
        ("let k : Even = n + 1 in skip", "3 breaks the invariant of type `Small`", "n + 1", 10),
        ("let k : Even = n in skip", "1 breaks the invariant of type `Even`", "n", 0),
        ("let k : On = mode in skip", "<Off> is not of type `On`", "mode", 0),
        ("y := root(1 - n)", "the precondition of `root` does not hold", "x >= 0", 10),
        ("y := root(n)", "the postcondition of `root` does not hold", "RESULT < 2", 30),
        ("low := n; high := n + 1", "the invariant of `C` does not hold", "low < high", 0),
        ("atomic(low := n; high := 4)", "the invariant of `C` does not hold", "low < high", 30),
        ("y := (y + 1E200) * 1E100", "a result here is not finite", "y := (y + 1E200) * 1E100", 10),
        ("y := (-n) ** 0.5", "a result here is not a real number", "y := (-n) ** 0.5", 0),
        ("y := MATH`ln(n - 1)", "`ln` is not defined for 0", "n - 1", 0),
        ("y := 2 ** 52 * n mod 7", "the integer 9007199254740992 is too large to be exact", "2 ** 52 * n", 10),
        ("y := cases n : 1 -> 0 end", "no case matches 2", "n", 10),
        ("y := maybe()", "`maybe` ended without returning a value", "maybe", 10),
        ("(dcl x : real; if n = 1 then x := 1; y := x)", "`x` is read before it has a value", "x", 10),
        ("for i = 1 to 2 by n - 1 do skip", "the step of this loop is 0", "n - 1", 0),
        ("duration(1 - n) skip", "`duration` is given -1, which is negative", "1 - n", 10),
        ("if n = 5 then error", "an `error` statement was reached", "error", 40),
        ("y := down(0)", "this recursion does not end: calls are nested 100000 deep", "down(x - 1)", 0),
    ] {
        let mut run = Run::new(&job(body));
        let error = run.failure();
        assert_eq!((&*error.message, run.place(&error), error.time), (message, place, Some(ms(millis))), "{body}");
        assert!(!error.hints.is_empty(), "{body}");
    }
}

#[test]
fn a_fault_shows_the_calls_that_led_to_it() {
    let mut run = Run::new(&job("y := root(-1)"));
    let error = run.failure();
    let stack: Vec<_> =
        error.related.iter().map(|(span, label)| (&run.text[span.within(&run.text)], &**label)).collect();
    assert_eq!(
        stack,
        [("root(-1)", "in `root`, called here"), ("periodic(10E6, 0, 0, 0)(step)", "in `step`, called here")]
    );
}

#[test]
fn values_from_outside_are_checked_against_the_declared_type() {
    let mut run = Run::new(&job("skip"));
    run.set("u", -2.0);
    assert_eq!(run.failure().message, "-2 is not of type `nat`");
    let mut run = Run::prepare(&job("skip"), setup(), &[("low", Value::Integer(1))]);
    assert_eq!(run.node.initialise(&mut run.notices).unwrap_err().message, "the invariant of `C` does not hold");
}

#[test]
fn an_endless_loop_is_blamed_and_not_the_loops_round_it_or_in_it() {
    let mut run = Run::new(&job("for i = 1 to 2 do while u = 0 do duration(0) for j = 1 to 1000 do y := j"));
    let error = run.failure();
    assert!(error.message.starts_with("this loop does not end"), "{error}");
    assert_eq!(run.place(&error), "while u = 0");
}

#[test]
fn a_busy_job_can_be_interrupted() {
    let setup = setup();
    let mut run = Run::prepare(&job("while true do skip"), setup.clone(), &[]).started();
    setup.interrupt.raise();
    assert_eq!(run.failure().message, "the run was stopped");
}

#[test]
fn whatever_mutation_passes_the_checker_runs_or_fails_at_a_place() {
    let sections = format!(
        "{LIBRARY} step : () ==> () step() == ( dcl k : int := pair( calls , d ) ;
           for i = 1 to e do duration( a ) k := k + gcd( a , next( ) ) div factorial( e ) ;
           if fast( k > 0 ) = <Low> or forward( ) < b then IO`println( sum( rank( <Off> ) ) / k ) )"
    );
    let (words, mut random, mut ran) = (Vec::from_iter(sections.split(' ')), fastrand::Rng::with_seed(3), 0);
    for _ in 0..3000 {
        let mut mutant = words.clone();
        mutant[random.usize(..words.len())] = words[random.usize(..words.len())];
        let mutant = mutant.join(" ");
        if vdm::lower(Source { file: "C.vdmrt", text: &class(&mutant) }, None).model.is_none() {
            continue;
        }
        // Raised from the start, it cuts only endless work short.
        let setup = setup();
        setup.interrupt.raise();
        let mut run = Run::prepare(&mutant, setup, &[]);
        let error = run.node.initialise(&mut run.notices).err().or_else(|| (0..8).find_map(|_| run.step().err()));
        assert!(error.is_none_or(|error| error.span.is_some() || error.message == "the run was stopped"), "{mutant}");
        assert!(run.node.values().iter().all(|value| value.is_finite()), "{mutant}");
        ran += 1;
    }
    assert!(ran > 100, "{ran}");
}
