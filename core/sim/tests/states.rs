//! The store of objects' variables, against observations that are made by hand.

use lockstep_model::{Span, Time, Type};
use lockstep_sim::master::Batch;
use lockstep_sim::observation::{Change, Object, Observations, Shown, Slot};
use lockstep_sim::states::{Held, States};
use lockstep_sim::trace::Trace;

fn ms(millis: u32) -> Time {
    Time::from_millis(millis.into())
}

fn object(name: &str, since: u32) -> Object {
    Object { name: name.into(), class: "C".into(), parent: None, lane: 0, since: ms(since) }
}

fn slot(object: u32, path: &str, ty: Option<Type>) -> Slot {
    Slot { object, name: "x".into(), path: path.into(), declared: String::new(), ty, span: Span::default() }
}

fn change(time: u32, slot: u32, value: Shown) -> Change {
    Change { time: ms(time), slot, value }
}

#[test]
fn a_variable_gives_each_kind_of_value_and_the_times_of_its_changes() {
    let values = [Shown::Number(-1.5), Shown::Object(0), Shown::Text("[1]".into()), Shown::Text("[1]".into())];
    let changes = (1..).zip(values.into_iter().chain([Shown::Undefined])).map(|(at, it)| change(10 * at, 0, it));
    let mut states = States::default();
    let (objects, slots) = (vec![object("", 0)], vec![slot(0, "x", None)]);
    states.append(&Observations { objects, slots, changes: changes.collect(), ..Observations::default() });
    let x = states.variable(0).unwrap();
    let expected = [Held::Undefined, Held::Number(-1.5), Held::Object(0), Held::Text("[1]"), Held::Undefined];
    assert_eq!([9, 10, 29, 49, 50].map(|time| x.at(ms(time))), expected);
    let around = |time| (x.change_before(ms(time)), x.change_after(ms(time)));
    assert_eq!([10, 30].map(around), [(None, Some(ms(20))), (Some(ms(20)), Some(ms(50)))]);
}

/// Each millisecond the root gets a new text, and a job that lasts for three is made.
fn busy(states: &mut States, count: u32, budget: usize) {
    let (objects, slots) = (vec![object("", 0)], vec![slot(0, "log", None), slot(0, "title", None)]);
    let changes = vec![change(0, 1, Shown::Text("never changed".into()))];
    states.append(&Observations { objects, slots, changes, ..Observations::default() });
    for at in 1..=count {
        states.append(&Observations {
            objects: vec![object(&format!("Job#{at}"), at)],
            slots: vec![slot(at, &format!("Job#{at}.x"), Some(Type::Real))],
            changes: vec![
                change(at, 0, Shown::Text(format!("{at:200}").into())),
                change(at, at + 1, Shown::Number(at.into())),
            ],
            gone: (at > 3).then(|| (ms(at), at - 3)).into_iter().collect(),
            ..Observations::default()
        });
        states.keep_within(budget);
    }
}

#[test]
fn objects_exist_from_their_making_until_they_are_gone() {
    let mut states = States::default();
    busy(&mut states, 2000, usize::MAX);
    for at in 3..=2000 {
        assert_eq!(states.objects_at(ms(at)).map(|it| it.0).collect::<Vec<_>>(), [0, at - 2, at - 1, at]);
    }
    assert_eq!((states.texts_kept_from(), states.objects_kept_from()), (None, None));
}

#[test]
fn beyond_the_budget_the_oldest_is_forgotten_and_said_to_be() {
    let mut states = States::default();
    busy(&mut states, 20_000, 100_000);
    // The times of the root's changes stay, at 18 bytes each.
    assert!((560_000..570_000).contains(&(states.memory() + 1000)), "{}", states.memory());
    let (log, from) = (states.variable(0).unwrap(), states.texts_kept_from().unwrap());
    assert_eq!(log.at(from - Time::TICK), Held::Forgotten);
    assert_eq!(log.at(from), Held::Text(&format!("{:200}", from.nanos() / 1_000_000)));
    assert_eq!(states.variable(1).unwrap().at(ms(5)), Held::Text("never changed"));
    let from = states.objects_kept_from().unwrap();
    assert_eq!([ms(5), from - Time::TICK, from].map(|time| states.objects_at(time).count()), [1, 3, 4]);
}

#[test]
fn a_late_scalar_is_drawn_for_as_long_as_its_object_lives_and_is_no_column() {
    let news = Observations {
        objects: vec![object("", 0), object("job", 2)],
        slots: vec![slot(1, "job.x", Some(Type::Integer)), slot(1, "job.text", None)],
        changes: vec![
            change(2, 0, Shown::Undefined),
            change(3, 0, Shown::Number(7.0)),
            change(5, 0, Shown::Number(8.0)),
        ],
        gone: vec![(ms(6), 1)],
        ..Observations::default()
    };
    let mut trace = Trace::new([].into());
    trace.append(&Batch { times: vec![ms(0), ms(9)], observed: vec![("group.c".into(), news)], ..Batch::default() });
    let x = trace.find("group.c.job.x").unwrap();
    assert_eq!(trace.outline(x, ms(0)..ms(9), 100), [[0.003, 7.0], [0.005, 7.0], [0.005, 8.0], [0.006, 8.0]]);
    assert_eq!([2, 4, 6].map(|time| trace.value_at(x, ms(time))), [None, Some(7.0), None]);
    assert_eq!((trace.ty(x), trace.find("group.c.job.text"), trace.columns().len()), (&Type::Integer, None, 0));
}
