//! What a program can make of its surroundings is bounded, and repeats for a seed.

use lockstep_machine::{Machine, Value};

use crate::{Result, lower, machines, run, surroundings, with_test};

const MODEL: &str = "class T\ntypes Nested = seq of Nested;\nend T\n";

fn after(statement: &str, files: &[(&str, &str)], seed: u64) -> (Machine, Result<Value>) {
    let program = lower(&with_test(MODEL, statement)).unwrap();
    let [mut machine, _] = machines(&program, &surroundings(files, seed));
    let result = run(&mut machine, &program);
    (machine, result)
}

fn result(statement: &str, files: &[(&str, &str)], seed: u64) -> String {
    let (machine, result) = after(statement, files, seed);
    machine.spell(&result.unwrap(), 1000)
}

#[test]
fn the_console_keeps_a_bounded_number_of_bounded_lines() {
    let lines = after("for i = 1 to 30000 do IO`println(i)", &[], 1).0.world().take_lines(true);
    assert_eq!((lines.len(), &*lines[9_999]), (10_001, "10000"));
    assert!(lines[10_000].contains("left out"));

    let (mut machine, _) = after("for i = 1 to 2500 do IO`print(\"x\")", &[], 1);
    assert_eq!(machine.world().take_lines(false), ["x".repeat(1000), "x".repeat(1000)]);
    assert_eq!(machine.world().take_lines(true), ["x".repeat(500)]);
    assert!(!machine.world().has_news());
}

/// Sharing makes a value of four million leaves in 22 steps.
#[test]
fn a_value_too_large_or_too_deep_is_cut_off_or_refused_and_never_written_in_part() {
    for grow in ["for i = 1 to 22 do n := [n, n]", "for i = 1 to 500 do n := [n]"] {
        let with = |statement: &str| after(&format!("(dcl n : Nested := []; {grow}; {statement})"), &[], 1);
        assert!(with("IO`println(n)").0.world().take_lines(true).concat().ends_with('…'));
        let (_, text) = with("return VDMUtil`val2seq_of_char[Nested](n)");
        assert_eq!(text.unwrap_err().message, "this value is too large to turn into text");
    }
    let write = "(dcl n : Nested := []; for i = 1 to 500 do n := [n]; return IO`fwriteval[Nested](\"a\", n, <start>))";
    let (mut machine, done) = after(write, &[], 1);
    assert_eq!((done.unwrap(), machine.world().written()), (Value::Bool(false), Vec::new()));
}

#[test]
fn written_files_are_bounded_in_number_and_in_size() {
    let names =
        "return card {i | i in set {1, ..., 1500} & IO`fwriteval[nat](VDMUtil`val2seq_of_char[nat](i), i, <start>)}";
    assert_eq!(result(names, &[], 1), "1000");

    let nearly_full = "x".repeat((64 << 20) - 5);
    let fill = "return [IO`fecho(\"log\", \"abc\", how) | how in seq [<append>, <append>, <start>, <append>]]";
    let (mut machine, done) = after(fill, &[("log", &nearly_full)], 1);
    assert_eq!(machine.spell(&done.unwrap(), 100), "[true, false, true, true]");
    assert_eq!(machine.world().written(), [("log".to_owned(), "abcabc".to_owned())]);
}

/// Reading the file anew for each line would go through 50 GB.
#[test]
fn a_long_table_is_read_line_by_line() {
    let table: String = (1..=100_000).map(|row| format!("{row},0.5\r\n")).collect();
    let sum = "(dcl sum : real := 0; for i = 1 to CSV`flinecount(\"t\").#2 do
        let mk_(-, [a, b]) = CSV`freadval[seq of real](\"t\", i) in sum := sum + a * b; return sum)";
    assert_eq!(result(sum, &[("t", &table)], 1), (100_000_u64 * 100_001 / 4).to_string());
}

#[test]
fn random_numbers_follow_the_seed_unless_the_model_sets_its_own() {
    let draw = "return [MATH`rand(1000000) | i in set {1, ..., 5}]";
    assert_eq!(result(draw, &[], 1), result(draw, &[], 1));
    assert_ne!(result(draw, &[], 1), result(draw, &[], 2));
    let own = format!("(MATH`srand(7); {draw})");
    assert_eq!(result(&own, &[], 1), result(&own, &[], 2));
}

#[test]
fn no_text_upsets_the_readers() {
    let pieces: Vec<_> =
        "[ ] { } ( ) , ; \" ' \\ |-> ... ^ - -- /* 1 1e . 0x é < > mk_ mk_token nil \n \r \t sep=".split(' ').collect();
    let read = "return mk_(IO`freadval[?](\"t\"), [CSV`freadval[seq of ?](\"t\", i) | i in set {1, ..., 4}])";
    let program = lower(&with_test(MODEL, read)).unwrap();
    let code = std::sync::Arc::new(lockstep_machine::Code::interpreted(program.clone()).unwrap());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text: String = (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let mut machine = Machine::new(code.clone(), surroundings(&[("t", &text)], 1));
        assert!(run(&mut machine, &program).is_ok(), "{text:?}");
    }
}
