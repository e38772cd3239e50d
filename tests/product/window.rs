//! The real window, under Xvfb.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{PROGRAM, Scratch};

/// Dropping it kills the process, as a crash would.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

struct Desktop {
    _server: Process,
    display: String,
}

impl Desktop {
    fn start() -> Self {
        let mut server = Command::new("Xvfb");
        server.args(["-displayfd", "1", "-screen", "0", "1440x900x24", "-nolisten", "tcp", "-noreset"]);
        let mut server = server.stdout(Stdio::piped()).spawn().map(Process).expect("Xvfb is missing; run tests/run");
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { _server: server, display: format!(":{number}") }
    }

    fn open(&self, scratch: &Scratch) -> Process {
        let mut studio = Command::new(PROGRAM);
        studio.arg(scratch.path("")).env("DISPLAY", &self.display).env_remove("WAYLAND_DISPLAY");
        Process(studio.env("XDG_DATA_HOME", scratch.path("data")).spawn().unwrap())
    }

    fn xdotool(&self, arguments: &[&str]) -> bool {
        let output = Command::new("xdotool").args(arguments).env("DISPLAY", &self.display).output();
        output.expect("xdotool is missing; run tests/run").status.success()
    }

    /// Presses keys in the window with this title until `is_done`.
    #[track_caller]
    fn press_until(&self, title: &str, keys: &[&str], mut is_done: impl FnMut() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(120);
        while !is_done() {
            assert!(Instant::now() < deadline, "{keys:?} in `{title}` had no effect");
            if self.xdotool(&["search", "--onlyvisible", "--name", title, "windowfocus"]) && !keys.is_empty() {
                self.xdotool(&[&["key", "--delay", "300"], keys].concat());
            }
            std::thread::sleep(Duration::from_millis(300));
        }
    }

    fn has_window(&self, title: &str) -> bool {
        self.xdotool(&["search", "--name", title])
    }
}

#[test]
fn unsaved_work_survives_a_kill() {
    let (desktop, scratch) = (Desktop::start(), Scratch::demo("water-tank"));
    // Without its scene it opens on the canvas, which the keys below act on.
    let text = scratch.read("project.ron");
    scratch.write("project.ron", format!("{})\n", text.split_once("    scenes: [").unwrap().0));
    let (clean, dirty) = ("^Water tank .* Lockstep$", ". Water tank .* Lockstep$");
    let studio = desktop.open(&scratch);
    desktop.press_until(clean, &["ctrl+a", "ctrl+g"], || desktop.has_window(dirty));
    let copies = || std::fs::read_dir(scratch.path("data/lockstep/unsaved")).into_iter().flatten().flatten();
    desktop.press_until(dirty, &[], || copies().any(|copy| copy.path().join("unsaved.ron").exists()));
    drop(studio);
    assert!(!scratch.read("project.ron").contains("group"));

    let mut studio = desktop.open(&scratch);
    desktop.press_until(clean, &["Return"], || desktop.has_window(clean));
    desktop.press_until(clean, &["Return"], || desktop.has_window(dirty));
    desktop.press_until(dirty, &["ctrl+s"], || scratch.read("project.ron").contains("group.tank.level"));
    desktop.press_until(clean, &["ctrl+q"], || studio.0.try_wait().unwrap().is_some());
    assert!(studio.0.wait().unwrap().success());
    assert_eq!(copies().count(), 0);
}
