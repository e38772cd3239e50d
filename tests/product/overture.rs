//! Models of several VDM-RT files, in folders as Overture and Crescendo lay them out.

use lockstep_core::studio::model::recovery::Recovery;
use lockstep_core::studio::model::store::Store;
use lockstep_core::studio::{import_file, open};

use crate::manual::examples;
use crate::support::{Scratch, assert_close, greatest, project};

const TANK: &str = "model Tank input Boolean valve; output Real level(start = 0, fixed = true);
equation der(level) = if valve then -1 else 1; end Tank;";
const LIBRARY: &str = "class IO operations public static println : ? ==> () println(x) == is not yet specified; end IO";

/// The manual's model, in a folder.
pub fn write_model(scratch: &Scratch, folder: &str) {
    let files = ["HardwareInterface", "parts/Logic", "System", "World"].map(|name| format!("{folder}/{name}.vdmrt"));
    files.iter().zip(examples("docs/overture.md", "vdm")).for_each(|(file, text)| scratch.write(file, text));
    scratch.write(&format!("{folder}/lib/IO.vdmrt"), LIBRARY);
}

fn replace(scratch: &Scratch, file: &str, old: &str, new: &str) {
    assert!(scratch.read(file).contains(old), "{old}");
    scratch.write(file, scratch.read(file).replace(old, new));
}

/// The job takes 1000 cycles at 1 MHz, so its output appears after 1 ms.
#[test]
fn a_folder_runs_and_so_does_its_system_file() {
    let scratch = Scratch::new(&[]);
    write_model(&scratch, "tank");
    for path in ["tank", "tank/System.vdmrt", "tank/World.vdmrt", "tank --model World.run"] {
        let table = scratch.lockstep(&format!("run {path} --stop 0.05 --set level=3")).table();
        assert_eq!(table.changes("valve"), [0.001], "{path}");
        assert!(table.names.iter().all(|name| !name.starts_with("timing")), "{:?}", table.names);
    }
    assert_eq!(scratch.lockstep("run tank --stop 0.05 --set level=3 --set top=4").table().changes("valve"), [0.0; 0]);
}

#[test]
fn every_file_of_a_folder_is_checked_and_a_lone_file_takes_what_it_mentions() {
    let scratch = Scratch::new(&[("tank/old/Spare.vdmrt", "class Spare\nvalues x : bool = 1;\nend Spare")]);
    write_model(&scratch, "tank");
    scratch.lockstep("check tank").assert(2, &["tank/old/Spare.vdmrt:2:19: error"]);
    scratch.lockstep("check tank/System.vdmrt").assert(0, &[]);
    scratch.write("tank/old/Spare.vdmrt", b"PK\x03\x04\x14\0\x08\x08 and so on");
    scratch.lockstep("check tank").assert(2, &["cannot read `old/Spare.vdmrt`"]);
}

#[test]
fn a_folder_of_two_controllers_needs_one_named() {
    let first = crate::support::controller("y := 1", "1E6, 0, 0, 0");
    let scratch = Scratch::new(&[("two/a.vdmrt", &first)]);
    assert_eq!(scratch.lockstep("run two --stop 0.01").table().at("y", 0.01), 1.0);
    scratch.write("two/b.vdmrt", first.replace(" C\n", " D\n").replace("y := 1", "y := 2"));
    scratch.lockstep("check two").assert(2, &["cannot tell which class", "the choices are `C`, `D`"]);
    assert_eq!(scratch.lockstep("run two --stop 0.01 --model D").table().at("y", 0.01), 2.0);
}

#[test]
fn an_entry_can_take_arguments() {
    let bench = "class Bench instance variables scale : real; operations public Bench(x : real) == scale := x;
public go(file : seq1 of char) done : bool == let mk_(read, x) = IO`freadval[real](file) in
(IO`println(scale * x); return read); end Bench";
    let scratch = Scratch::new(&[("tank/Test.vdmrt", bench), ("tank/cases/one.arg", "617")]);
    write_model(&scratch, "tank");
    let entry = "new Bench(2).go(\"cases/one.arg\")";
    scratch.lockstep_with(&["run", "tank/System.vdmrt", "--stop", "0.01", "--model", entry]).assert(0, &["1234"]);
}

#[test]
fn the_nearest_class_wins_and_a_tie_is_an_error() {
    let constant = |value| format!("class K values public k = {value}; end K");
    let scratch = Scratch::new(&[("C.vdmrt", &crate::support::controller("y := K`k", "1E6, 0, 0, 0"))]);
    let output = || scratch.lockstep("run C.vdmrt --stop 0.01").table().at("y", 0.01);
    scratch.write("a/deep/any.vdmrt", constant(1));
    assert_eq!(output(), 1.0);
    scratch.write("b/other.vdmrt", constant(2));
    assert_eq!(output(), 2.0);
    scratch.write("a/third.vdmrt", constant(3));
    scratch.lockstep("check C.vdmrt").assert(2, &["`K` is defined twice", "a/third.vdmrt:1:7", "b/other.vdmrt:1:7"]);
}

/// The level rises at 1 m/s, and the valve answers within a period and a job.
#[test]
fn two_systems_in_one_project_do_not_mix() {
    let nodes = [("a", "a/System.vdmrt"), ("b", "b/System.vdmrt"), ("one", "Tank.mo"), ("two", "Tank.mo")];
    let wires =
        [("a.valve", "one.valve"), ("one.level", "a.level"), ("b.valve", "two.valve"), ("two.level", "b.level")];
    let scratch = Scratch::new(&[("Tank.mo", TANK), ("project.ron", &project(&nodes, &wires, ""))]);
    write_model(&scratch, "a");
    write_model(&scratch, "b");
    replace(&scratch, "b/HardwareInterface.vdmrt", "RealPort(2)", "RealPort(3)");
    // Without a world of its own, the system starts the threads of the objects that it holds.
    std::fs::remove_file(scratch.path("b/World.vdmrt")).unwrap();
    replace(&scratch, "a/World.vdmrt", "start(System`logic)", "(IO`println(\"hello\"); start(System`logic))");
    let outcome = scratch.lockstep("run . --stop 6");
    assert_eq!(outcome.stderr.matches("hello").count(), 1, "{}", outcome.stderr);
    assert_close(greatest(&outcome.table().column("one.level")), 2.006, 0.0051);
    assert_close(greatest(&outcome.table().column("two.level")), 3.006, 0.0051);
}

#[test]
fn timing_parameters_are_compiled_in() {
    let scratch = Scratch::new(&[("C.vdmrt", &crate::support::controller("y := 1", "1E6, 0, 0, 0"))]);
    let run = |settings: &str| {
        scratch.lockstep(&format!("run C.vdmrt --stop 0.01 --set timing.statement_duration={settings}"))
    };
    assert_eq!(run("250000").table().changes("y"), [0.00025]);
    run("2E6").assert(0, &["overr"]);
    assert_ne!(run("2E6 --set timing.overrun_is_error=true").code, 0);
    run("-1").assert(2, &["below 0"]);
    run("soon").assert(2, &["is not a finite number"]);
}

fn crescendo() -> Scratch {
    let system = "system Rig\ninstance variables\npublic static pump : [Pump] := nil;\n-- ## Architecture ## --
operations public Rig() == (pump := new Pump();\n-- ## Deployment ## --\n);\nend Rig";
    let pump = "class Pump values public gain = 1; instance variables seen : real := 0; drive : real := 0; on : real := 0;
operations work() == cycles(100) let mk_(-, row) = CSV`freadval[seq of real](\"bias.csv\", 1) in (drive := gain * seen + row(2); on := 1);
thread periodic(1E7, 0, 0, 0)(work) end Pump";
    let architecture = |speed| {
        format!(
            "-- ## Architecture ## --\ncpu : CPU := new CPU(<FP>, {speed});\n-- ## Deployment ## --\ncpu.deploy(pump);"
        )
    };
    Scratch::new(&[
        ("rig/model_de/control/System.vdmrt", system),
        ("rig/model_de/Pump.vdmrt", pump),
        ("rig/model_de/World.vdmrt", "class World operations public run() == start(Rig`pump); end World"),
        ("rig/model_de/Design.vdmrt", "class Design values slip = 1; end Design"),
        ("rig/model_de/bias.csv", "0,0.5\n"),
        ("rig/model_de/architectures/Slow.arch", &architecture("1E5")),
        ("rig/model_de/architectures/Fast.arch", &architecture("1E6")),
        ("rig/configuration/vdm.link", &examples("docs/overture.md", "link")[0]),
        (
            "rig/configuration/contract.csc",
            "sdp real gain;\nmonitored real flow;\ncontrolled real drive;\ncontrolled bool on;",
        ),
    ])
}

const SETTINGS: &str = "--stop 0.005 --set gain=1.5 --set flow=2 --set architecture";

#[test]
fn crescendos_links_architectures_and_data_are_found() {
    let scratch = crescendo();
    for path in ["rig", "rig/model_de", "rig/model_de/control/System.vdmrt"] {
        for (architecture, time) in [("Slow", 0.001), ("Fast", 0.0001)] {
            let table = scratch.lockstep(&format!("run {path} {SETTINGS}={architecture}")).table();
            assert_eq!((table.changes("on"), table.at("drive", 0.005)), (vec![time], 3.5), "{path}");
        }
    }
    scratch.lockstep("check rig").assert(0, &["no architecture is chosen", "`none`, `Fast`, `Slow`"]);
    scratch.lockstep("check rig --set architecture=Quick").assert(2, &["is not one of `none`, `Fast`, `Slow`"]);
}

#[test]
fn the_whole_family_is_saved_recovered_and_adopted() {
    let scratch = crescendo();
    scratch.write("rig/model_de/Spare.vdmrt", "class Spare end Spare");
    let mut content = open(&scratch.path("rig"), None).unwrap().content;
    content.drop_unused_files();
    assert_eq!(content.files.len(), 10);
    Recovery::create(&scratch.path("recovery")).unwrap().write(&content, None).unwrap();
    // A program that another test is just starting may hold the lock for a moment.
    let found =
        std::iter::repeat_with(|| Recovery::abandoned(&scratch.path("recovery")).pop()).take(10_000).flatten().next();
    assert_eq!(found.unwrap().content, content);
    Store::new(&scratch.path("saved")).save(&content, false).unwrap();
    let settings = SETTINGS.replace("--set ", "--set rig.");
    assert_eq!(scratch.lockstep(&format!("run saved {settings}=Slow")).table().changes("rig.on"), [0.001]);

    // Another version of the model comes in beside the first, and the same one is not taken twice.
    let origin = import_file(&scratch.path("rig/model_de/control/System.vdmrt"), None).unwrap().content;
    let main = "model_de/control/System.vdmrt";
    assert_eq!(content.adopt(&origin, main, &|_| false).unwrap(), main);
    content.set_text("model_de/bias.csv", "0,7\n");
    for _ in 0..2 {
        assert_eq!(content.adopt(&origin, main, &|_| false).unwrap(), format!("rig/{main}"));
    }
    let (family, home) = content.controller_family(&format!("rig/{main}"));
    assert_eq!((family.len(), &*home), (9, "rig/model_de"));
    assert!(family.iter().all(|file| file.starts_with("rig/")));
}

/// A constant error of 1 gives an effort of `kp` at once.
#[test]
fn a_controller_of_the_library_is_a_node() {
    let node = "(kind: controller, class: \"Lockstep.Control.P\", set: {\"kp\": 3, \"setpoint\": 1, \"measured\": 0})";
    let scratch =
        Scratch::new(&[("project.ron", &format!("(format: 1, nodes: {{\"p\": (implementations: [{node}])}})"))]);
    assert_eq!(scratch.lockstep("run . --stop 0.1").table().at("p.effort", 0.1), 3.0);
    replace(&scratch, "project.ron", "Control.P", "Control.PIE");
    scratch.lockstep("check .").assert(2, &["the library has no part", "did you mean `Lockstep.Control.PI"]);
}
