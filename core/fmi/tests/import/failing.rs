//! Runs that go badly: statuses, what may be called after them, and what the FMU logs.

use lockstep_model::{Time, Value};
use lockstep_sim::component::{Blueprint, Notice};

use crate::strict::{self, FAIL};
use crate::{Rig, Run, assert_says, edited, setup};

// The other faults of `strict.c`.
const RUIN: i64 = 2;
const REFUSE: i64 = 3;
const FINISH: i64 = 4;
const FINISH_UNTIMED: i64 = 5;
const GIVE_NAN: i64 = 6;
const CHATTER: i64 = 7;
const PEND: i64 = 8;
const NEED_INPUT: i64 = 9;
const STRAY_LOG: i64 = 10;

/// A run of y = 1 + 2 t that stands at 200 ms, and meets `fault` at 250 ms.
fn about_to(rig: &Rig, fault: i64) -> Run<'_> {
    let mut run = Run::started(&rig.fmu, &[("fault", Value::Integer(fault)), ("u", Value::Real(1.0))]);
    run.advance(200).unwrap();
    rig.calls();
    run
}

#[test]
fn an_error_names_the_call_and_the_time_and_spares_other_instances() {
    let rig = Rig::new();
    let mut sibling = Run::started(&rig.fmu, &[]);
    let error = about_to(&rig, FAIL).advance(300).unwrap_err();
    assert_eq!(error.to_string(), "at 200 ms: `plant.fmu` failed in `fmi2DoStep`");
    assert_eq!(error.hints, ["the FMU logged: k is 2.00, over 100% of limit #3 (#r99#)"]);
    assert_eq!(rig.calls(), "DoStep FreeInstance");
    sibling.advance(1000).unwrap();
}

#[test]
fn a_saved_state_recovers_from_an_error() {
    let rig = Rig::new();
    let mut run = about_to(&rig, FAIL);
    let snapshot = run.component.save().unwrap().unwrap();
    run.advance(300).unwrap_err();
    run.component.restore(&snapshot).unwrap();
    run.advance(250).unwrap();
    assert!((run.get("y") - 1.5).abs() < 1e-15);
}

#[test]
fn after_a_fatal_status_nothing_is_called_and_the_next_run_gets_a_fresh_library() {
    for (fault, part) in [(RUIN, "failed fatally in `fmi2DoStep`"), (PEND, "pending")] {
        let rig = Rig::new();
        let mut sibling = Run::started(&rig.fmu, &[]);
        let _snapshot = sibling.component.save().unwrap();
        let error = about_to(&rig, fault).advance(300).unwrap_err();
        assert_says(&error, &[part]);
        assert!(error.hints.concat().len() < 3000);
        assert_says(&sibling.advance(100).unwrap_err(), &["one of its instances has failed fatally"]);
        drop(sibling);
        assert_eq!(rig.calls(), "DoStep");
        Run::started(&rig.fmu, &[]).advance(1000).unwrap();
    }
}

#[test]
fn a_wish_to_stop_is_a_normal_end_at_the_time_reached() {
    let rig = Rig::new();
    for (fault, millis, value) in [(FINISH, 250, 1.5), (FINISH_UNTIMED, 200, 1.4)] {
        let mut run = about_to(&rig, fault);
        assert_eq!(run.advance(300), Ok(Time::from_millis(millis)));
        assert!((run.get("y") - value).abs() < 1e-15);
        assert!(matches!(run.notices[..], [Notice::Finished(_)]));
        run.set("u", 2.0);
        assert_says(&run.advance(400).unwrap_err(), &["has stopped"]);
        drop(run);
        assert!(rig.calls().ends_with("Terminate FreeInstance"));
    }
}

#[test]
fn any_other_discarded_step_is_an_error() {
    for (macros, fault) in [(&[][..], REFUSE), (&["MINIMAL"], FINISH)] {
        let error = about_to(&Rig::with(strict::XML, macros), fault).advance(300).unwrap_err();
        assert_says(&error, &["at 200 ms", "could not complete its step"]);
    }
}

#[test]
fn an_output_that_is_not_finite_is_an_error() {
    let error = about_to(&Rig::new(), GIVE_NAN).advance(300).unwrap_err();
    assert_says(&error, &["at 300 ms", "`plant.fmu`", "NaN"]);
}

#[test]
fn integers_beyond_32_bits_are_refused() {
    let rig = Rig::new();
    let too_large = setup(&rig.fmu, &[("fault", Value::Integer(1 << 31))]);
    assert_says(&rig.fmu.instantiate(&too_large).err().unwrap(), &["`fault`", "2147483648"]);
    let mut run = Run::started(&rig.fmu, &[]);
    run.set("n", -3e9);
    assert_says(&run.advance(100).unwrap_err(), &["`n`", "-3000000000"]);
}

#[test]
fn initialisation_starts_afresh_after_a_failure() {
    let rig = Rig::with(strict::XML, &["ONCE"]);
    let mut run = Run::new(&rig.fmu, &setup(&rig.fmu, &[("fault", Value::Integer(NEED_INPUT))]));
    run.set("n", 12.0);
    run.set("k", 8.0);
    assert_says(&run.initialise().unwrap_err(), &["`fmi2GetReal`", "division by zero"]);
    run.set("u", 4.0);
    let run = run.begin();
    assert_eq!(["twice", "echo", "half_k"].map(|name| run.get(name)), [8.0, 12.0, 4.0]);
}

#[test]
fn a_refused_instance_and_a_missing_function_are_explained() {
    for (rig, part) in [
        (Rig::with(&edited("{strict}", "{other}"), &[]), "wrong GUID {other}"),
        (Rig::with(strict::XML, &["fmi2DoStep=hidden"]), "lacks the function `fmi2DoStep`"),
    ] {
        assert_says(&Run::new(&rig.fmu, &setup(&rig.fmu, &[])).initialise().unwrap_err(), &["`plant.fmu`", part]);
    }
}

#[test]
fn messages_become_a_bounded_number_of_notices() {
    let rig = Rig::new();
    let mut run = about_to(&rig, CHATTER);
    for millis in 300..1000 {
        run.advance(millis).unwrap();
    }
    let [Notice::Log(log), Notice::Warning(warning), ..] = &run.notices[..] else { panic!("{:?}", run.notices) };
    assert_eq!([log, &warning.message], ["at 0.3", "`plant.fmu` logs: on at 20 °C"]);
    assert_eq!(run.notices.len(), 202);

    let mut run = about_to(&rig, STRAY_LOG);
    run.advance(300).unwrap();
    let [Notice::Warning(warning)] = &run.notices[..] else { panic!("{:?}", run.notices) };
    assert_says(warning, &["wrong environment"]);
}
