//! Runs that go well: the order of calls, values, time and saved states.

use std::fs;

use lockstep_model::{Time, Value};
use lockstep_sim::component::{Blueprint, Notice, Pace, Setup};

use crate::{Rig, Run, assert_says, edited, open, setup, strict};

#[test]
fn a_step_writes_what_changed_then_steps_then_reads() {
    let rig = Rig::new();
    let mut run = Run::started(&rig.fmu, &[]);
    assert!(rig.calls().starts_with("Instantiate SetupExperiment"));

    run.set("u", 1.0);
    run.set("u", 3.0);
    run.component.react(&mut run.notices).unwrap();
    assert_eq!([run.get("u"), run.get("twice")], [3.0, 0.0]);
    assert_eq!(rig.calls(), "");

    assert_eq!(run.advance(250), Ok(Time::from_millis(250)));
    assert_eq!(rig.calls(), "SetReal DoStep GetReal GetInteger GetBoolean");
    assert_eq!(["y", "x", "twice", "der(x)"].map(|name| run.get(name)), [2.5, 2.5, 6.0, 6.0]);

    run.advance(500).unwrap();
    assert_eq!(rig.calls(), "DoStep GetReal GetInteger GetBoolean");
    run.set("k", -4.0);
    run.advance(1000).unwrap();
    assert_eq!(["y", "k", "half_k"].map(|name| run.get(name)), [-2.0, -4.0, -2.0]);
    assert_eq!(run.notices, []);
    drop(run);
    assert!(rig.calls().ends_with("Terminate FreeInstance"));
}

#[test]
fn start_values_and_settings_of_every_type_reach_the_binary() {
    let rig = Rig::new();
    let names = ["y", "half_k", "guess", "limit", "echo", "gear_echo", "off", "length"];
    let run = Run::started(&rig.fmu, &[]);
    assert_eq!(names.map(|name| run.get(name)), [1.0, 1.0, 5.0, 9.0, -4.0, 7.0, 0.0, 203.0]);

    let text = |text: &str| Value::Text(text.into());
    let settings = [
        ("x", Value::Real(-8.0)),
        ("k", Value::Integer(6)),
        ("guess", Value::Real(0.5)),
        ("n", Value::Integer(i32::MIN.into())),
        ("gear", text("low")),
        ("on", Value::Boolean(false)),
        ("label", text("é")),
        ("remark", text("fghij")),
    ];
    let run = Run::started(&rig.fmu, &settings);
    assert_eq!(names.map(|name| run.get(name)), [-8.0, 3.0, 0.5, 9.0, i32::MIN.into(), 3.0, 1.0, 502.0]);
}

#[test]
fn initialisation_repeats_in_one_instance() {
    let rig = Rig::new();
    let mut run = Run::new(&rig.fmu, &setup(&rig.fmu, &[]));
    for input in [1.0, -2.0, 3.0] {
        run.set("u", input);
        run.initialise().unwrap();
        assert_eq!(run.get("twice"), 2.0 * input);
    }
    drop(run);
    let calls = rig.calls();
    assert_eq!(calls.matches("Instantiate").count(), 1);
    assert!(calls.ends_with("GetBoolean FreeInstance"), "{calls}");
}

#[test]
fn refused_default_start_values_are_left_out_but_settings_are_not() {
    let rig = Rig::with(strict::XML, &["PICKY"]);
    let run = Run::started(&rig.fmu, &[("k", Value::Real(3.0))]);
    assert_eq!([run.get("y"), run.get("half_k")], [77.0, 1.5]);
    let [Notice::Warning(warning)] = &run.notices[..] else { panic!("{:?}", run.notices) };
    assert_says(warning, &["does not accept the start values"]);

    let error = Run::new(&rig.fmu, &setup(&rig.fmu, &[("x", Value::Real(3.0))])).initialise().unwrap_err();
    assert_says(&error, &["`fmi2SetReal`", "x cannot be set"]);
}

#[test]
fn time_does_not_drift_and_never_passes_the_stop() {
    let fixed = edited(r#"StepSize="true""#, r#"StepSize="false""#);
    for (xml, variable_step) in [(strict::XML, true), (&fixed, false)] {
        let fmu = open(strict::archive(xml, &[])).unwrap();
        assert_eq!(fmu.pace(), Pace::Stepped { variable_step });
        // 0.2 + 0.1 is more than 0.3.
        for (start, step, steps) in [(0, 100, 3), (-700, 100, 13), (0, 1, 300_000)] {
            let [start_time, step_time, stop] = [start, step, start + step * steps].map(Time::from_millis);
            let settings = setup(&fmu, &[("u", Value::Real(0.5))]);
            let mut run = Run::new(&fmu, &Setup { start: start_time, step: step_time, stop, ..settings }).begin();
            for count in 1..=steps {
                run.advance(start + step * count).unwrap();
            }
            assert!((run.get("y") - 1.0 - (stop - start_time).seconds()).abs() < 1e-8);
        }
        let other_length = Run::started(&fmu, &[]).advance(30);
        assert_eq!(other_length.is_ok(), variable_step);
    }
}

#[test]
fn equal_steps_have_equal_bits() {
    let fmu = open(strict::archive(strict::XML, &["STEP=0.01"])).unwrap();
    let mut run = Run::started(&fmu, &[]);
    for millis in (10..=1000).step_by(10) {
        assert_eq!(run.advance(millis), Ok(Time::from_millis(millis)));
    }
}

#[test]
fn a_restored_run_goes_on_as_before_and_frees_its_states() {
    let rig = Rig::new();
    let mut run = Run::started(&rig.fmu, &[]);
    run.advance(100).unwrap();
    run.set("u", 0.3);
    let (snapshot, before) = (run.component.save().unwrap().unwrap(), run.component.values().to_vec());
    let onward = |run: &mut Run| {
        run.advance(200).unwrap();
        run.set("k", 7.0);
        run.advance(300).unwrap();
        run.set("n", 11.0);
        run.component.values().to_vec()
    };
    let first = onward(&mut run);
    run.component.restore(&snapshot).unwrap();
    assert_eq!(run.component.values(), before);
    assert_eq!(onward(&mut run), first);
    assert!(Run::started(&rig.fmu, &[]).component.restore(&snapshot).is_err());

    drop(snapshot);
    rig.calls();
    let outlives = run.component.save().unwrap();
    drop(run);
    drop(outlives);
    assert_eq!(rig.calls(), "FreeFMUstate GetFMUstate FreeFMUstate Terminate FreeInstance");
}

#[test]
fn optional_functions_are_not_missed() {
    for rig in [Rig::with(strict::XML, &["MINIMAL"]), Rig::with(&edited(r#" canGetAndSetFMUstate="true""#, ""), &[])] {
        let mut run = Run::started(&rig.fmu, &[]);
        run.advance(100).unwrap();
        assert!(run.component.save().unwrap().is_none());
        assert_eq!((rig.fmu.problems(), run.notices), (vec![], vec![]));
    }
}

#[test]
fn resources_are_found_in_an_oddly_named_folder_that_is_filled_once_and_cleared() {
    let scratch = tempfile::Builder::new().prefix("t mp é%").tempdir().unwrap();
    let unpacked = || fs::read_dir(&scratch).unwrap().count();
    let fmu = open(strict::archive(strict::XML, &[])).unwrap().unpacked_in(scratch.path());
    assert_eq!(unpacked(), 0);
    assert_eq!(Run::started(&fmu, &[]).get("resource"), 42.5);
    let Run { mut component, .. } = Run::started(&fmu, &[]);
    drop(fmu);
    assert_eq!(unpacked(), 1);
    component.advance(Time::from_millis(100), &mut Vec::new()).unwrap();
    drop(component);
    assert_eq!(unpacked(), 0);
}

#[test]
fn an_fmu_with_globals_runs_many_times_at_once_whether_or_not_it_admits_to_them() {
    let admitting = edited("<CoSimulation", r#"<CoSimulation canBeInstantiatedOnlyOncePerProcess="true""#);
    for xml in [&admitting, strict::XML] {
        let fmu = open(strict::archive(xml, &["ONCE"])).unwrap();
        let _winding_down = Run::started(&fmu, &[]);
        let run_with = |input: f64| {
            let mut run = Run::started(&fmu, &[("u", Value::Real(input))]);
            run.advance(500).unwrap();
            assert_eq!(run.get("y"), 1.0 + input);
        };
        std::thread::scope(|scope| {
            for inputs in [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]] {
                scope.spawn(move || inputs.map(run_with));
            }
        });
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_maths_library_is_lent_and_any_other_missing_symbol_is_an_error() {
    let fmu = open(strict::archive(strict::XML, &["BORROWED=logb"])).unwrap();
    assert_eq!(Run::started(&fmu, &[]).get("resource"), 5.0);
    let fmu = open(strict::archive(strict::XML, &["BORROWED=found_nowhere"])).unwrap();
    assert_says(&fmu.instantiate(&setup(&fmu, &[])).err().unwrap(), &["cannot load", "found_nowhere"]);
}
