//! The options and the results of `check` and `run`.

use serde_json::{Value, json};

use crate::support::{Scratch, Table, assert_close, controller};

const DECAY: (&str, &str) = (
    "Decay.mo",
    "model Other Real z = 1; end Other;
     model Decay parameter Real k = 2; Real x(start = 1, fixed = true); Real twice = 2 * x;
     equation der(x) = -k * x; annotation(experiment(StopTime = 3)); end Decay;",
);
const DRIVEN: (&str, &str) = (
    "Driven.mo",
    "model Driven input Real u(start = 4); input Boolean on(start = true); output Real x(start = 0, fixed = true);
     equation der(x) = if on then u else 0; end Driven;",
);

#[test]
fn a_lone_model_gives_every_variable_without_a_prefix() {
    let scratch = Scratch::new(&[DECAY]);
    let table = scratch.lockstep("run Decay.mo --set k=0.5 --set x=3 --interval 250ms").table();
    assert_eq!((table.names.join(","), table.rows.len()), ("time,x,twice".into(), 13));
    table.series("twice").into_iter().for_each(|(time, value)| assert_close(value, 6.0 * (-0.5 * time).exp(), 1e-8));
    assert_eq!(scratch.lockstep("run Decay.mo --model Other --interval 1").stdout, "time,z\n0,1\n1,1\n");
}

#[test]
fn record_picks_columns_and_out_takes_the_rows() {
    let scratch = Scratch::demo("water-tank");
    let outcome = scratch.lockstep("run . --stop 1 --interval 1 --record *.valve --record controller.maxl --out o.csv");
    assert_eq!((outcome.code, outcome.stdout.as_str()), (0, ""));
    assert_eq!(scratch.read("o.csv"), "time,controller.valve,tank.valve,controller.maxl\n0,0,0,10\n1,0,0,10\n");
}

#[test]
fn an_input_table_interpolates_reals_and_holds_the_rest() {
    let scratch = Scratch::new(&[DRIVEN, ("in.csv", "time,u,on\n1,1,true\n3,5,true\n3,-1,true\n4,-1,false\n")]);
    let outcome = scratch.lockstep("run Driven.mo --input in.csv --stop 5 --step 5 --interval 1");
    assert_eq!(outcome.stderr, "");
    for (found, expected) in outcome.table().column("x").into_iter().zip([0.0, 1.0, 3.0, 7.0, 6.0, 6.0]) {
        assert_close(found, expected, 1e-12);
    }
}

#[test]
fn an_unwired_input_holds_its_start_value_with_a_warning() {
    let outcome = Scratch::new(&[DRIVEN]).lockstep("run Driven.mo");
    outcome.assert(0, &["Driven.mo:1:25: warning: the input `u` is not wired, and holds its start value `4`"]);
    assert_close(outcome.table().at("x", 1.0), 4.0, 1e-12);
}

#[test]
fn sources_load_in_every_encoding_and_line_end() {
    let text = "model T \"20 °C\"\n  Real x = 5; // é\n  Real y = z;\nend T;\n";
    let utf16 = |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
    let legacy = text.replace('\n', "\r").chars().map(|c| c as u8).collect();
    for bytes in [text.replace('\n', "\r\n").into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), legacy] {
        let scratch = Scratch::new(&[]);
        scratch.write("T.mo", bytes);
        scratch.lockstep("check T.mo").assert(2, &["T.mo:3:12: error", " 3 |   Real y = z;\n"]);
    }
}

#[test]
fn a_violated_assertion_is_exit_code_1() {
    let model = "model A Real x = time; equation assert(x < 0.25, \"too late\"); end A;";
    let outcome = Scratch::new(&[("A.mo", model)]).lockstep("run A.mo");
    outcome.assert(1, &["A.mo:1:33", "at 250 ms", "too late"]);
    assert_eq!(Table::parse(&outcome.stdout).column("time").last(), Some(&0.25));
}

#[test]
fn what_a_model_prints_stays_out_of_the_rows() {
    let scratch = Scratch::new(&[("C.vdmrt", &controller("IO`println(\"tick\")", "1E9, 0, 0, 0"))]);
    let outcome = scratch.lockstep("run C.vdmrt --set u=1 --interval 1");
    outcome.assert(0, &["[1 s] c: tick"]);
    assert_eq!(outcome.stdout, "time,u,y\n0,1,0\n1,1,0\n");
}

#[test]
fn json_has_the_places_and_the_summary() {
    let scratch = Scratch::new(&[DECAY, ("Bad.mo", "model Bad\n  Real x = tiem;\nend Bad;")]);
    let outcome = scratch.lockstep("check Bad.mo --json");
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let first = &report["diagnostics"][0];
    assert_eq!((outcome.code, outcome.stderr.as_str(), &report["status"]), (2, "", &json!("invalid")));
    assert_eq!(
        json!([first["file"], first["line"], first["column"], first["severity"]]),
        json!(["Bad.mo", 2, 12, "error"])
    );

    let report: Value =
        serde_json::from_str(&scratch.lockstep("run Decay.mo --interval 1 --json --out o.csv").stdout).unwrap();
    assert_eq!(report, json!({"status": "ok", "time": 3.0, "rows": 4, "diagnostics": [], "monitors": []}));
}

#[test]
fn check_looks_into_every_variant() {
    let scratch = Scratch::demo("water-tank");
    scratch.lockstep("check .").assert(0, &[]);
    scratch.write("OutflowTank.mo", scratch.read("OutflowTank.mo").replace("inflow - outflow", "inflow - outflw"));
    scratch.lockstep("check .").assert(2, &["OutflowTank.mo:8:25", "did you mean `outflow`?", "the variant `outflow`"]);
    scratch.lockstep("check . --variant linear").assert(0, &[]);
}
