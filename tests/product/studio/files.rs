//! Saving, closing and recovering.

use egui::Key;

use super::User;
use crate::support::Scratch;

fn changed(scratch: &Scratch) -> User {
    let mut user = User::on_canvas(scratch);
    user.click("Node tank");
    user.fill("Name", "vessel\n");
    user
}

#[test]
fn saving_an_unchanged_project_changes_no_byte() {
    let scratch = Scratch::demo("water-tank");
    let by_hand = scratch.read("project.ron").replace("\n    wires", " /* Mine. */ wires").replace('\n', "\r\n");
    scratch.write("project.ron", &by_hand);
    let mut user = changed(&scratch);
    user.ctrl(Key::Z);
    user.click("Run");
    user.ctrl(Key::S);
    assert!(user.sees("Saved in"));
    assert_eq!(scratch.read("project.ron"), by_hand);
}

#[test]
fn closing_asks_first() {
    let scratch = Scratch::demo("water-tank");
    let mut user = changed(&scratch);
    let root = user.harness.input_mut().viewports.entry(egui::ViewportId::ROOT).or_default();
    root.events.push(egui::ViewportEvent::Close);
    user.harness.step();
    assert!(
        user.harness.output().viewport_output[&egui::ViewportId::ROOT]
            .commands
            .contains(&egui::ViewportCommand::CancelClose)
    );
    user.settle();
    user.click("Cancel");
    assert!(user.project().contains("vessel"));

    user.ctrl(Key::W);
    user.click("Don't save");
    assert!(user.sees("New project") && !scratch.read("project.ron").contains("vessel"));
    assert!(!User::start(&scratch, None).sees("Restore"));

    let mut user = changed(&scratch);
    user.ctrl(Key::N);
    user.click("Save");
    assert!(user.project().nodes.is_empty() && scratch.read("project.ron").contains("vessel.level"));
}

#[test]
fn work_that_was_never_closed_is_offered_again() {
    let scratch = Scratch::demo("water-tank");
    let work = changed(&scratch).session().content();
    let mut user = User::start(&scratch, Some(""));
    user.click("Restore");
    assert!(user.session().content() == work && user.session().is_dirty());
    user.ctrl(Key::S);
    assert!(scratch.read("project.ron").contains("vessel.level"));
    drop(user);
    assert!(!User::start(&scratch, None).sees("Restore"));
}

#[test]
fn a_missing_file_is_shown_and_can_be_replaced() {
    let scratch = Scratch::demo("water-tank");
    std::fs::rename(scratch.path("LinearTank.mo"), scratch.path("Moved.mo")).unwrap();
    let mut user = User::on_canvas(&scratch);
    user.click("Node tank");
    assert!(
        user.sees("Cannot read LinearTank.mo: there is no such file")
            && user.sees("Wire tank.level to controller.level")
    );
    user.will_choose(scratch.path("Moved.mo"));
    user.click("Replace the file…");
    assert_eq!(user.session().problems().count(), 0);
}

#[test]
fn a_project_that_cannot_be_read_leaves_the_open_one_alone() {
    let scratch = Scratch::demo("water-tank");
    scratch.write("other/project.ron", "(format: 1,\n nodes: {,})");
    let mut user = User::on_canvas(&scratch);
    user.will_choose(scratch.path("other/project.ron"));
    user.ctrl(Key::O);
    assert!(user.sees("project.ron:2:"));
    user.click("Close");
    assert!(user.project().contains("tank"));
}
