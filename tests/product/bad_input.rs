//! Every kind of bad input gets its cause, its place and a hint.

use crate::support::{Scratch, Table, controller, project};

#[test]
fn mistakes_in_options_are_refused_before_anything_runs() {
    let scratch = Scratch::demo("water-tank");
    scratch.write("in.csv", "time,tank.valve\n0,1\n");
    for (options, says) in [
        ("--set controller.margn=1", "did you mean `controller.margin`?"),
        ("--set maxl=1", "did you mean `controller.maxl`?"),
        ("--set controller.maxl=high", "`high` is not a finite number"),
        ("--set controller.maxl", "NAME=VALUE"),
        ("--variant outflow --set tank.outflow=1", "cannot set `tank.outflow`"),
        ("--variant outflw", "did you mean `outflow`?"),
        ("--scenario flood", "`lower-limit`"),
        ("--record tank.levle", "did you mean `tank.level`?"),
        ("--stop soon", "`--stop`: `soon` is not a time"),
        ("--stop -1", "before it starts"),
        ("--step 0", "give a step above zero"),
        ("--interval 0", "the interval is 0 s"),
        ("--tolerance nan", "the tolerance is NaN"),
        ("--master variable", "the master `variable` is not supported"),
        ("--interface me", "Model Exchange is not supported"),
        ("--model Tank", "`--model` picks a class in a lone source"),
        ("--input absent.csv", "cannot read `absent.csv`"),
        ("--input in.csv", "in.csv:1:6: error: the table cannot drive `tank.valve`: a wire feeds it"),
        ("--out absent/o.csv", "cannot write `absent/o.csv`"),
        ("--out LinearTank.mo", "it is a model or the input"),
    ] {
        let outcome = scratch.lockstep(&format!("run . {options}"));
        outcome.assert(2, &[says]);
        assert_eq!(outcome.stdout, "");
    }
    scratch.lockstep("run LinearTnak.mo").assert(2, &["did you mean `LinearTank.mo`?"]);
    scratch.lockstep("chek .").assert(2, &["did you mean `check`?"]);
    scratch.lockstep("run in.csv").assert(2, &["not a kind of file that Lockstep reads"]);
}

#[test]
fn faults_in_a_project_point_into_its_file() {
    let scratch = Scratch::new(&[
        ("G.mo", "model G input Real u; output Real y = 2 * u; end G;"),
        ("B.mo", "model B output Boolean y = true; end B;"),
        ("Two.mo", "model Two input Real u, v; output Real y = u, z = v; end Two;"),
        ("Broken.mo", "model Broken\n  input Real u\n  output Real y = u;\nend Broken;"),
    ]);
    let check = |nodes: &[(&str, &str)], wires: &[(&str, &str)]| {
        scratch.write("project.ron", project(nodes, wires, ""));
        scratch.lockstep("check .")
    };
    let gains = [("a", "G.mo"), ("b", "G.mo")];
    check(&[("a", "Absent.mo")], &[])
        .assert(2, &["project.ron:4:65: error: cannot read `Absent.mo`: there is no such"]);
    check(&gains, &[("a.yy", "b.u")]).assert(2, &["project.ron:7:12: error: there is no output `a.yy`", "mean `a.y`?"]);
    check(&gains, &[("a.u", "b.u")]).assert(2, &["`a.u` is not an output"]);
    check(&gains, &[("a.y", "b.u"), ("b.y", "b.u")]).assert(2, &["`b.u` would have two writers, `a.y` and `b.y`"]);
    check(&[("a", "B.mo"), ("b", "G.mo")], &[("a.y", "b.u")]).assert(2, &["`a.y` is Boolean, and `b.u` takes Real"]);
    check(&gains, &[("a.y", "b.u"), ("b.y", "a.u")])
        .assert(2, &["algebraic loop: `a.y` → `b.u` → `b.y` → `a.u` → `a.y`"]);
    // Loops are found port by port, so a wire from a node to itself need not be one.
    check(&[("t", "Two.mo")], &[("t.y", "t.v")]).assert(0, &[]);
    check(&[("t", "Two.mo")], &[("t.y", "t.u")]).assert(2, &["algebraic loop: `t.y` → `t.u` → `t.y`"]);

    let outcome = check(&[("a", "G.mo"), ("b", "Broken.mo")], &[("a.y", "b.gone")]);
    outcome.assert(2, &["Broken.mo:2:", "`;`"]);
    assert_eq!(outcome.stderr.matches("error").count(), 1, "{}", outcome.stderr);
}

#[test]
fn likely_slips_are_warned_of() {
    let scratch = Scratch::new(&[("C.vdmrt", &controller("skip", "10, 0, 0, 0"))]);
    let rest = r#"run: (stop: "1 us"), plots: [(variables: ["c.yy"])], default_scenario: "s",
        scenarios: [(name: "s", actions: [(at: 50, set: "c.u", to: 1)])]"#;
    scratch.write("project.ron", project(&[("c", "C.vdmrt")], &[], rest));
    scratch.lockstep("run .").assert(0, &["no plotted variable `c.yy`", "after the run stops", "period is only 10 ns"]);
}

#[test]
fn a_sum_that_was_never_started_is_warned_of() {
    let model = "model M function f input Real x[:]; output Real s; algorithm
        for e in x loop s := s + e; end for; end f; Real y = f({1, time}); end M;";
    let scratch = Scratch::new(&[("M.mo", model), ("N.mo", &model.replace("Real s;", "Real s = 0;"))]);
    scratch.lockstep("check M.mo").assert(0, &["M.mo:2:30: warning: `s` may be read before it is given a value"]);
    assert_eq!(scratch.lockstep("check N.mo").stderr, "");
}

#[test]
fn a_newer_project_is_refused() {
    Scratch::new(&[("project.ron", "(format: 2, sheets: [])")])
        .lockstep("run .")
        .assert(2, &["project.ron:1:2", "newer"]);
}

#[test]
fn an_endless_loop_is_located_and_the_rows_so_far_are_written() {
    let job = "if time >= 30E6 then while u < 1 do y := y + 1";
    let scratch = Scratch::new(&[("C.vdmrt", &controller(job, "10E6, 0, 0, 0"))]);
    scratch.write("project.ron", project(&[("c", "C.vdmrt")], &[], ""));
    let outcome = scratch.lockstep("run . --interval 10ms");
    outcome.assert(3, &["C.vdmrt:9:32: error: at 30 ms", "in: `c`", "hint"]);
    assert_eq!(Table::parse(&outcome.stdout).column("time"), [0.0, 0.01, 0.02]);
}

#[test]
fn mutated_projects_never_panic() {
    let scratch = Scratch::demo("water-tank");
    let original = scratch.read("project.ron").into_bytes();
    let mut random = fastrand::Rng::with_seed(5);
    let mut refused = 0;
    for _ in 0..400 {
        let mut bytes = original.clone();
        let (at, from) = (random.usize(..bytes.len() - 20), random.usize(..bytes.len() - 20));
        bytes.splice(at..at + random.usize(..20), original[from..from + random.usize(..20)].iter().copied());
        scratch.write("project.ron", bytes);
        let problems = lockstep_core::check(&scratch.path(""), &lockstep_core::Options::default());
        refused += usize::from(problems.iter().any(|problem| problem.is_error() && !problem.to_string().is_empty()));
    }
    assert!(refused > 100);
}
