//! Edits, undo, saving and recovery.

use std::collections::BTreeSet;
use std::path::Path;

use lockstep_model::history::History;
use lockstep_model::recovery::Recovery;
use lockstep_model::store::{SaveError, Store};
use lockstep_model::{Content, File, Implementation, Kind, Project, Value, Wire, format, name};

const PROJECT: &str = r#"// Written by hand.
(format: 1, name: "p",
  nodes: {
    "a": (at: (10, 20), implementations: [(kind: equations, file: "A.mo", set: {"k": 1})]),
    "b": (at: (50, 5), implementations: [
      (kind: equations, file: "A.mo"), (name: "other", kind: controller, file: "sub/B.vdmrt")]),
  },
  wires: [("a.y", "b.u")], // Feeds b.
  variants: [(name: "v", uses: {"b": "other"}, set: {"a.k": 2.5}, with_wires: [("b.y", "a.u")])],
  scenarios: [(name: "s", actions: [(at: "1 s", set: "a.k", to: 3)])],
  plots: [(variables: ["a.y", "b.y"])],
)"#;

fn project() -> Project {
    format::read(PROJECT).unwrap()
}

fn set(paths: &[&str]) -> BTreeSet<String> {
    paths.iter().map(|path| path.to_string()).collect()
}

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("sub")).unwrap();
    std::fs::write(folder.path().join("project.ron"), PROJECT).unwrap();
    std::fs::write(folder.path().join("A.mo"), b"// 20 \xB0C\r\nmixed\n").unwrap();
    std::fs::write(folder.path().join("sub/B.vdmrt"), "class B").unwrap();
    folder
}

fn bytes(folder: &Path, file: &str) -> Vec<u8> {
    std::fs::read(folder.join(file)).unwrap()
}

#[test]
fn renaming_and_grouping_carry_every_mention() {
    let mut project = project();
    let group = project.group(&set(&["a", "b"])).unwrap();
    project.rename(&group, "g").unwrap();
    project.rename("g.a", "c").unwrap();
    assert_eq!(project.wires_in(Some("v")), [Wire::new("g.c.y", "g.b.u"), Wire::new("g.b.y", "g.c.u")].into());
    assert_eq!(project.setting("g.c.k", Some("v")), Some(&Value::Real(2.5)));
    assert_eq!(project.implementation("g.b", Some("v")).unwrap().name, "other");
    assert_eq!(project.scenarios[0].actions[0].set, "g.c.k");
    assert_eq!(project.plots[0].variables, ["g.c.y", "g.b.y"]);
    assert!(project.rename("g.c", "b").is_err() && project.rename("g.c", "x.y").is_err());

    project.rename("g.c", "a").unwrap();
    project.rename("g", "a").unwrap();
    assert_eq!(project.ungroup("a"), set(&["a", "b"]));
    assert_eq!(project, self::project());
}

#[test]
fn removing_a_node_leaves_no_mention() {
    let mut project = project();
    project.remove(&set(&["a"]));
    assert!(!format::to_text(&project).contains("\"a"));
    assert_eq!(project.plots[0].variables, ["b.y"]);
}

#[test]
fn cut_and_paste_lose_nothing_but_the_plots() {
    let (mut project, both) = (project(), set(&["a", "b"]));
    let copy = project.copy(&both);
    project.remove(&both);
    project.paste(copy.clone(), "", (10, 5));
    assert_eq!(project, Project { plots: Vec::new(), ..self::project() });

    assert_eq!(project.paste(copy, "", (100, 100)), ["a2", "b2"]);
    assert_eq!(project.position("a2"), Some((100, 115)));
    assert_eq!(project.setting("a2.k", Some("v")), Some(&Value::Real(2.5)));
    assert!(project.wires_in(Some("v")).contains(&Wire::new("b2.y", "a2.u")));
}

#[test]
fn undo_never_takes_back_what_came_from_outside() {
    let mut history = History::new(Store::open(folder().path()).unwrap().1);
    history.edit("move", |content| content.project.set_position("a", (0, 0)));
    history.rebase(|content| content.set_text("A.mo", "theirs"));
    history.undo();
    assert_eq!((&history.content().project, &**history.content().text("A.mo").unwrap()), (&project(), "theirs"));
}

#[test]
fn a_wire_drawn_in_one_variant_never_gives_another_two_writers() {
    let mut project = project();
    project.disconnect_in(&Wire::new("a.y", "b.u"), "v");
    project.connect(Wire::new("a.z", "b.u"), &["b.u"], Some("v"));
    assert_eq!(project.wires_in(None), [Wire::new("a.y", "b.u")].into());
    assert_eq!(project.wires_in(Some("v")), [Wire::new("a.z", "b.u"), Wire::new("b.y", "a.u")].into());
}

#[test]
fn random_edits_round_trip_and_undo() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let start = Content { project: project(), ..Content::default() };
        let mut history = History::new(start.clone());
        for _ in 0..30 {
            history.edit("edit", |Content { project, .. }| {
                let all: Vec<_> = project.nodes.keys().chain(project.groups.keys()).cloned().collect();
                let path = random.choice(all).unwrap_or_default();
                let parent = name::parent(&path).to_owned();
                let some: BTreeSet<_> = project.children(&parent).filter(|_| random.bool()).cloned().collect();
                match random.u8(0..7) {
                    0 => _ = project.add_node(&parent, "a", (0, 0), Implementation::new(Kind::Fmu, "x.fmu")),
                    1 => _ = project.group(&some),
                    2 => _ = project.ungroup(&path),
                    3 if !path.is_empty() => _ = project.rename(&path, random.choice(["a", "b", "group"]).unwrap()),
                    4 => _ = project.paste(project.copy(&some), &parent, (1, 1)),
                    5 if !path.is_empty() && random.bool() => project.remove(&set(&[&path])),
                    _ => project.set(&format!("{path}.k"), Some(Value::Real(random.f64())), Some("v")),
                }
            });
            let project = &history.content().project;
            assert_eq!(&format::read(&format::to_text(project)).unwrap(), project, "seed {seed}");
            let wires = project.wires_in(Some("v"));
            assert!(wires.iter().all(|wire| project.split(&wire.from).and(project.split(&wire.to)).is_some()));
        }
        let end = history.content().clone();
        (0..30).for_each(|_| history.undo());
        assert_eq!(history.content(), &start);
        (0..30).for_each(|_| history.redo());
        assert_eq!(history.content(), &end);
    }
}

#[test]
fn a_gesture_is_one_step() {
    let mut history = History::new(Content { project: project(), ..Content::default() });
    for x in [1, 2, 3] {
        history.continue_edit("move", |content| content.project.set_position("a", (x, 0)));
    }
    history.end_gesture();
    history.continue_edit("move", |content| content.project.set_position("a", (4, 0)));
    history.undo();
    assert_eq!(history.content().project.position("a"), Some((3, 0)));
    history.undo();
    assert_eq!(history.content().project.position("a"), Some((10, 20)));
}

#[test]
fn a_save_touches_only_what_changed_and_keeps_its_form() {
    let folder = folder();
    let (mut store, mut content) = Store::open(folder.path()).unwrap();
    store.save(&content, false).unwrap();
    assert_eq!(bytes(folder.path(), "project.ron"), PROJECT.as_bytes());
    assert_eq!(bytes(folder.path(), "A.mo"), b"// 20 \xB0C\r\nmixed\n");

    content.set_text("A.mo", "// 21 °C\n");
    store.save(&content, false).unwrap();
    assert_eq!(bytes(folder.path(), "project.ron"), PROJECT.as_bytes());
    assert_eq!(bytes(folder.path(), "A.mo"), b"// 21 \xB0C\r\n");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn a_failed_save_replaces_nothing() {
    let folder = folder();
    let (mut store, mut content) = Store::open(folder.path()).unwrap();
    content.set_text("A.mo", "new");
    content.set_text("sub/B.vdmrt/inside_a_file.mo", "cannot be written");
    assert!(matches!(store.save(&content, false), Err(SaveError::Failed(_))));
    assert_eq!(bytes(folder.path(), "A.mo"), b"// 20 \xB0C\r\nmixed\n");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn another_editors_work_is_taken_in_or_reported() {
    let folder = folder();
    let (mut store, mut content) = Store::open(folder.path()).unwrap();
    content.set_text("A.mo", "ours");
    std::fs::write(folder.path().join("A.mo"), "theirs").unwrap();
    std::fs::write(folder.path().join("sub/B.vdmrt"), "class C").unwrap();
    store.take_outside_changes(&mut content);
    assert_eq!((&**content.text("A.mo").unwrap(), &**content.text("sub/B.vdmrt").unwrap()), ("ours", "class C"));
    assert_eq!(store.save(&content, false), Err(SaveError::Conflict(vec!["A.mo".into()])));
    assert_eq!(bytes(folder.path(), "A.mo"), b"theirs");
    store.save(&content, true).unwrap();
    assert_eq!(bytes(folder.path(), "A.mo"), b"ours");
}

#[test]
fn a_missing_file_leaves_the_project_whole() {
    let folder = folder();
    std::fs::remove_file(folder.path().join("A.mo")).unwrap();
    let (mut store, content) = Store::open(folder.path()).unwrap();
    assert_eq!(content.files["A.mo"], File::Unreadable("there is no such file".into()));
    store.save(&content, false).unwrap();
    assert!(!store.has("A.mo"));
    assert_eq!(content.project, project());
}

#[test]
fn unsaved_work_is_offered_only_once_its_owner_is_gone() {
    let (folder, root) = (folder(), tempfile::tempdir().unwrap());
    let (_, mut content) = Store::open(folder.path()).unwrap();
    let mut recovery = Recovery::create(root.path()).unwrap();
    recovery.write(&content, Some(folder.path())).unwrap();
    content.set_text("A.mo", "half-typed °\n");
    recovery.write(&content, Some(folder.path())).unwrap();
    assert!(Recovery::abandoned(root.path()).is_empty());
    drop(recovery);

    let work = Recovery::abandoned(root.path()).pop().unwrap();
    assert_eq!((&work.content, work.origin.as_deref()), (&content, Some(folder.path())));
    work.recovery.discard();
    assert_eq!(std::fs::read_dir(root.path()).unwrap().count(), 0);
}
