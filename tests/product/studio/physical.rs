//! Physical parts on the canvas.

use egui::{Key, vec2};

use super::User;
use crate::support::{Scratch, assert_close};

/// A new project with these parts in a row.
fn with_parts(scratch: &Scratch, parts: &[&str]) -> User {
    let mut user = User::start(scratch, None);
    user.click("New project");
    parts.iter().for_each(|part| user.fill("Search blocks", &format!("{part}\n")));
    user.key(Key::F);
    user
}

fn connect(user: &mut User, from: &str, to: &str) {
    user.drag(user.place(&format!("Port {from}")), user.place(to));
}

#[test]
fn a_circuit_is_drawn_from_icons_and_charges() {
    let scratch = Scratch::new(&[]);
    let mut user = with_parts(&scratch, &["battery", "resistor", "capacitor", "ground", "mass"]);
    connect(&mut user, "resistor.p", "Port mass.a");
    assert!(user.sees("join only ports of their own domain"));
    user.click("Node mass");
    user.key(Key::Delete);

    user.click("Node battery");
    user.key(Key::R);
    let down = user.place("Port battery.n") - user.place("Port battery.p");
    assert!(down.x == 0.0 && down.y > 0.0);
    for (from, to) in [
        ("battery.p", "resistor.p"),
        ("capacitor.p", "resistor.n"),
        ("capacitor.n", "ground.p"),
        ("battery.n", "ground.p"),
        ("ground.p", "battery.n"),
    ] {
        connect(&mut user, from, &format!("Port {to}"));
    }
    assert_eq!(user.project().wires.len(), 4);
    user.click("Node resistor");
    assert!(!user.sees("Value of resistor.i"));
    user.fill("Value of resistor.R", "4\n");
    user.curve("capacitor.v").iter().for_each(|&[time, value]| assert_close(value, 1.0 - (-time / 4.0).exp(), 1e-6));

    // A group offers the physical ports that cross its edge, and changes nothing.
    let before = user.curve("capacitor.v");
    user.click("Node resistor");
    user.ctrl(Key::G);
    assert!(user.sees("Wire battery.p to group.resistor.p"));
    assert_eq!(user.curve("capacitor.v"), before);

    // A wire that is dropped on another joins its net, and the net outlives the part that it ran through.
    user.fill("Search blocks", "electrical.inductor\n");
    user.key(Key::F);
    connect(&mut user, "inductor.n", "Wire capacitor.n to ground.p");
    user.click("Node capacitor");
    user.key(Key::Delete);
    assert!(user.sees("Wire ground.p to inductor.n"));
}

#[test]
fn bonds_are_dropped_on_elements_and_junctions_grow() {
    let mut user = with_parts(&Scratch::new(&[]), &["bonds se", "bonds one", "bonds r", "bonds i"]);
    user.drag_by("Node i", vec2(200.0, 0.0));
    for (from, to) in [("se.port", "one"), ("r.port", "one"), ("one.ins", "i")] {
        connect(&mut user, from, &format!("Node {to}"));
    }
    assert!(user.sees("Wire one.outs to r.port") && user.sees("Wire se.port to one.ins"));
    user.click("Run");
    user.curve("i.f").iter().for_each(|&[time, value]| assert_close(value, 1.0 - (-time).exp(), 1e-6));
}

#[test]
fn the_motor_demo_runs_and_its_parts_can_be_read() {
    let mut user = User::start(&Scratch::new(&[]), None);
    user.click("Open demo DC motor");
    user.click("Run");
    for variable in ["rotor.w", "speed.f"] {
        user.curve(variable)
            .iter()
            .for_each(|&[time, value]| assert_close(value, crate::acausal::motor_speed(time), 1e-4));
    }
    user.double_click("Node winding");
    user.type_text("x");
    assert!(user.value("Source Lockstep/Electrical.mo").contains("model Resistor") && !user.session().is_dirty());
}
