//! Editing on the canvas and in the sources.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Event, Key, Modifiers, vec2};

use super::User;
use crate::support::Scratch;

fn nodes(user: &User) -> Vec<&str> {
    user.project().nodes.keys().map(String::as_str).collect()
}

fn with_blocks(scratch: &Scratch, blocks: &[&str]) -> User {
    let mut user = User::start(scratch, None);
    user.click("New project");
    blocks.iter().for_each(|block| user.fill("Search blocks", &format!("{block}\n")));
    user
}

#[test]
fn a_wrong_wire_is_refused_with_its_reason() {
    let mut user = with_blocks(&Scratch::new(&[]), &["threshold", "gain", "sine"]);
    user.wire("threshold.above", "gain.u");
    assert!(user.sees("threshold.above is Boolean, and gain.u takes Real"));
    user.drag(user.place("Output sine.y"), user.place("Output gain.y"));
    assert!(user.sees("are both outputs"));
    assert!(user.project().wires.is_empty());

    user.drag(user.place("Input threshold.u"), user.place("Output sine.y"));
    user.wire("gain.y", "threshold.u");
    assert!(user.sees("would have two writers"));
    assert_eq!(user.project().wires.len(), 1);
}

#[test]
fn an_algebraic_loop_is_named_and_lit_and_stops_the_run() {
    let mut user = with_blocks(&Scratch::new(&[]), &["gain", "gain", "sine"]);
    user.wire("gain.y", "gain2.u");
    user.wire("gain2.y", "gain.u");
    user.click("Run");
    assert!(user.session().runner.trace().is_none());
    assert!(user.sees("Problem: algebraic loop: `gain.y` → `gain2.u` → `gain2.y` → `gain.u` → `gain.y`"));
    let marks = ["Node gain", "Node gain2", "Node sine", "Wire gain.y to gain2.u"].map(|name| user.value(name));
    assert_eq!(marks, ["Error", "Error", "", "Error"]);

    user.click("Wire gain2.y to gain.u");
    user.key(Key::Delete);
    assert!(user.project().wires.len() == 1 && !user.sees("Problem: algebraic loop"));
}

#[test]
fn every_edit_is_undone_and_redone() {
    let scratch = Scratch::demo("water-tank");
    let mut user = User::on_canvas(&scratch);
    let mut states = vec![user.session().content()];
    let mut step = |user: &mut User, expected: &[&str]| {
        assert_eq!(nodes(user), expected);
        assert_ne!(states.last(), Some(&user.session().content()));
        states.push(user.session().content());
    };
    user.drag_by("Node tank", vec2(0.0, -30.0));
    assert_eq!(user.project().position("tank"), Some((0, -24)));
    step(&mut user, &["controller", "tank"]);

    user.drag(user.place("Node tank") - vec2(150.0, 50.0), user.place("Node controller"));
    user.harness.event(Event::Copy);
    user.ctrl(Key::G);
    step(&mut user, &["group.controller", "group.tank"]);
    user.harness.event(Event::Paste("anything".into()));
    user.settle();
    assert_eq!(user.project().wires.len(), 4);
    step(&mut user, &["controller", "group.controller", "group.tank", "tank"]);

    user.double_click("Node group");
    user.click("Node group.tank");
    user.fill("Name", "vessel\n");
    assert_eq!(user.project().plots[0].variables, ["group.vessel.level"]);
    step(&mut user, &["controller", "group.controller", "group.vessel", "tank"]);
    user.fill("Value of group.vessel.fillRate", "2\n");
    step(&mut user, &["controller", "group.controller", "group.vessel", "tank"]);
    user.key(Key::Delete);
    step(&mut user, &["controller", "group.controller", "tank"]);
    user.click("Top");
    user.click("Node group");
    user.keys(Modifiers::COMMAND | Modifiers::SHIFT, Key::G);
    step(&mut user, &["controller", "controller2", "tank"]);

    for state in states.iter().rev().skip(1) {
        user.ctrl(Key::Z);
        assert_eq!(user.session().content(), *state);
    }
    assert!(!user.session().is_dirty());
    (1..states.len()).for_each(|_| user.ctrl(Key::Y));
    assert_eq!(states.last(), Some(&user.session().content()));
}

#[test]
fn a_group_shows_the_ports_that_cross_its_edge() {
    let mut user = User::on_canvas(&Scratch::demo("water-tank"));
    user.click("Node tank");
    user.ctrl(Key::G);
    assert!(user.sees("Wire group.tank.level to controller.level") && !user.sees("Node group.tank"));
    user.key(Key::Enter);
    assert!(user.sees("Node group.tank") && user.sees("Output controller.valve") && !user.sees("Node controller"));
    user.key(Key::Escape);
    assert!(user.sees("Node controller"));
}

#[test]
fn a_half_typed_source_keeps_its_wires_and_its_problem_leads_to_the_place() {
    let scratch = Scratch::demo("water-tank");
    let mut user = User::on_canvas(&scratch);
    user.double_click("Node tank");
    user.fill("Source LinearTank.mo", "model LinearTank\ninput Boolean valve;\noutput Real depth;\noutput Re");
    user.click("Tab Canvas");
    assert!(user.sees("Output tank.depth") && user.sees("Wire tank.level to controller.level"));

    user.double_click("Node tank");
    user.fill(
        "Source LinearTank.mo",
        "model LinearTank\ninput Boolean valve;\noutput Real level = tiem;\nend LinearTank;",
    );
    user.click("Tab Canvas");
    user.click("Tab Problems");
    let problem = user.session().problems().next().unwrap().message.clone();
    user.click(&format!("Problem: {problem}"));
    user.type_text("time");
    assert!(user.session().content().text("LinearTank.mo").unwrap().contains("level = time;"));
    // The scene warns of the parameters that have gone.
    assert_eq!((user.session().problems().filter(|it| it.is_error()).count(), user.project().wires.len()), (0, 2));
}

#[test]
fn find_counts_and_replaces() {
    let mut user = User::on_canvas(&Scratch::demo("water-tank"));
    user.double_click("Node tank");
    user.ctrl(Key::F);
    user.type_text("fillrate\n");
    assert!(user.sees("2 of 2"));
    user.fill("Replace with", "rise");
    user.click("Replace all");
    assert!(user.sees("Value of tank.rise"));
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

#[test]
fn a_dropped_folder_and_a_controller_of_the_library_are_saved_as_nodes() {
    let scratch = Scratch::new(&[]);
    crate::overture::write_model(&scratch, "tank");
    let mut user = with_blocks(&scratch, &["control.pid"]);
    user.harness.input_mut().dropped_files.push(Arc::new(Dropped(scratch.path("tank"))));
    user.settle();
    assert_eq!(nodes(&user), ["pid", "system"]);
    user.wire("pid.effort", "system.level");
    user.ctrl(Key::S);
    user.fill("Location", scratch.path("").to_str().unwrap());
    user.fill("Folder name", "saved\n");
    let run = "run saved --stop 0.05 --set pid.setpoint=3";
    assert_eq!(scratch.lockstep(run).table().at("system.valve", 0.05), 1.0);
    assert!(scratch.path("saved/tank/parts/Logic.vdmrt").is_file());
}

#[test]
fn dropped_files_and_dragged_blocks_become_nodes() {
    let scratch = Scratch::new(&[("Ramp.mo", "model Ramp output Real y = time; end Ramp;"), ("notes.txt", "")]);
    let mut user = with_blocks(&scratch, &[]);
    scratch.write("Dahlquist.fmu", crate::fmus::peer::fmu("reference/fmi2/Dahlquist"));
    for path in ["Ramp.mo", "Dahlquist.fmu", "notes.txt"].map(|file| scratch.path(file)) {
        user.harness.input_mut().dropped_files.push(Arc::new(Dropped(path)));
        user.settle();
    }
    assert!(user.sees("is not a kind of file that Lockstep reads"));
    user.click("Shelf Dynamics");
    user.drag(user.place("Add Integrator"), user.place("Node ramp") + vec2(0.0, 130.0));
    assert_eq!(nodes(&user), ["dahlquist", "integrator", "ramp"]);

    user.wire("ramp.y", "integrator.u");
    user.click("Run");
    crate::support::assert_close(user.session().runner.value("integrator.y").unwrap(), 50.0, 1e-9);
    // The FMU takes Euler steps of 0.1 s on x' = -x.
    crate::support::assert_close(user.session().runner.value("dahlquist.x").unwrap(), 0.9_f64.powi(100), 1e-12);
}
