//! What a run writes besides its results: the timeline, and the models' files.

use std::collections::BTreeMap;

use crate::support::{Scratch, assert_close, controller, greatest, project};

type Job = BTreeMap<String, String>;

fn jobs(scratch: &Scratch, arguments: &str) -> Vec<Job> {
    scratch.lockstep(&format!("run {arguments} --timeline jobs.csv")).assert(0, &[]);
    let text = scratch.read("jobs.csv");
    let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned).collect::<Vec<_>>());
    let header = lines.next().unwrap();
    assert_eq!(header.join(","), "node,lane,activity,released,started,finished,run,preemptions,bytes,overran,due");
    lines.map(|cells| header.iter().cloned().zip(cells).collect()).collect()
}

fn number(job: &Job, name: &str) -> f64 {
    job[name].parse().unwrap()
}

fn responses(jobs: &[Job], activity: &str) -> Vec<f64> {
    let own = jobs.iter().filter(|job| job["lane"] == "mainCpu" && job["activity"] == activity);
    own.filter(|job| !job["finished"].is_empty()).map(|job| number(job, "finished") - number(job, "due")).collect()
}

/// Of the main CPU's time, the radar takes 2/10, the readings 0.5/10, the control 5/20 and the display 12/50.
#[test]
fn the_cruise_control_keeps_its_deadlines_and_its_speed() {
    let scratch = Scratch::demo("cruise-control");
    let outcome = scratch.lockstep("run .");
    assert_eq!(outcome.stderr, "");
    assert_close(outcome.table().at("car.speed", 20.0), 25.0, 0.005);
    assert_close(outcome.table().at("ecu.throttle", 20.0), (0.6 * 625.0 + 1200.0 * 9.81 * 0.1) / 4000.0, 0.002);
    assert_eq!(scratch.lockstep("run . --timeline jobs.csv").stdout, outcome.stdout);

    let jobs = jobs(&scratch, ". --stop 1");
    assert!(jobs.iter().all(|job| job["node"] == "ecu" && job["overran"] == "0"));
    let busy = jobs.iter().filter(|job| job["lane"] == "mainCpu").map(|job| number(job, "run"));
    assert_close(busy.sum(), 0.74, 1e-9);
    assert_close(greatest(&responses(&jobs, "radar.scan")), 0.002, 1e-12);
    assert_close(greatest(&responses(&jobs, "cruise.control")), 0.002 + 0.0005 + 0.005, 1e-12);
    let control = jobs.iter().find(|job| job["activity"] == "cruise.control").unwrap();
    assert_eq!(["released", "started", "preemptions", "bytes"].map(|name| &control[name]), ["0", "0.002", "1", ""]);
    let messages: Vec<_> = jobs.iter().filter(|job| job["lane"] == "can").collect();
    assert_eq!(messages.len(), 100 + 2 * 20);
    messages.iter().for_each(|it| assert_close(number(it, "run"), number(it, "bytes") / 5000.0, 1e-12));
}

/// The control job is left 1 ms of every 10, so each takes 50 ms.
#[test]
fn under_overload_the_control_overruns_and_the_display_starves() {
    let scratch = Scratch::demo("cruise-control");
    let jobs = jobs(&scratch, ". --variant overload --stop 1");
    let overran = |activity: &str| jobs.iter().filter(|it| it["activity"] == activity && it["overran"] == "1").count();
    assert!(overran("cruise.control") == 1000 / 50 && overran("radar.scan") == 0);
    let draws: Vec<_> = jobs.iter().filter(|job| job["activity"] == "display.draw").collect();
    assert!(matches!(draws[..], [only] if only["started"].is_empty() && only["overran"] == "1"), "{draws:?}");
}

#[test]
fn a_timeline_overwrites_no_model_and_no_results() {
    let scratch = Scratch::demo("water-tank");
    scratch.lockstep("run . --timeline LinearTank.mo").assert(2, &["it is a model"]);
    scratch.lockstep("run . --timeline nowhere/jobs.csv").assert(2, &["cannot write `nowhere/jobs.csv`"]);
    scratch.lockstep("run . --timeline a.csv --out ./a.csv").assert(2, &["different files"]);
    scratch.lockstep("check .").assert(0, &[]);
}

fn writer(file: &str) -> String {
    controller(&format!("let - = new IO().fecho(\"{file}\", \"x\", <append>) in skip"), "4E8, 0, 0, 0")
}

#[test]
fn files_are_saved_only_when_asked_for() {
    let project = project(&[("a", "C.vdmrt"), ("b", "C.vdmrt")], &[], "run: (stop: 1),");
    let scratch = Scratch::new(&[("project.ron", &project), ("C.vdmrt", &writer("logs/x.txt"))]);
    scratch.lockstep("run .").assert(0, &["`a` wrote the file `logs/x.txt`, which was not kept", "--files DIR"]);
    assert!(!scratch.path("logs").exists());
    scratch.lockstep("run . --files out").assert(0, &[]);
    assert_eq!(["out/logs/x.txt", "out/b/logs/x.txt"].map(|file| scratch.read(file)), ["xxx"; 2]);
    scratch.lockstep("run . --files project.ron").assert(2, &["cannot make the folder"]);

    scratch.write("C.vdmrt", writer("project.ron"));
    scratch.lockstep("run . --files .").assert(3, &["it is a model"]);
    assert_eq!(scratch.read("project.ron"), project);
    scratch.write("C.vdmrt", writer("../escaped.txt"));
    assert!(
        scratch.lockstep("run . --files out").stderr.contains("escaped.txt") && !scratch.path("escaped.txt").exists()
    );
}
