//! When jobs run, and when their writes appear.

use lockstep_model::{Time, Value};
use lockstep_sim::component::{Notice, Setup};
use lockstep_sim::observation::Phase;

use crate::{Run, ms, setup};

fn job(body: &str, times: &str) -> String {
    format!(
        "instance variables #input u : real := 0; #output y : real := 0; n : nat := 0;
         operations
           slow : () ==> nat  slow() == duration(3E6) return 7;
           step : () ==> ()  step() == {body};
         thread periodic({times})(step)"
    )
}

fn in_millis(trace: Vec<(Time, f64)>) -> Vec<(i64, f64)> {
    trace.into_iter().map(|(time, value)| (time.nanos() / 1_000_000, value)).collect()
}

#[test]
fn releases_lie_on_the_grid_from_the_start_and_the_offset() {
    let mut run =
        Run::prepare(&job("y := time / 1E6", "10E6, 0, 0, 3E6"), Setup { start: ms(-20), ..setup() }, &[]).started();
    assert_eq!(in_millis(run.trace("y", ms(13))), [(-17, -17.0), (-7, -7.0), (3, 3.0), (13, 13.0)]);
}

#[test]
fn a_job_reads_at_its_start_and_writes_when_its_cost_has_elapsed() {
    let mut run = Run::new(&job("(n := n + 1; duration(4E6) y := u + time; n := n + 1)", "10E6, 0, 0, 0"));
    run.set("u", 1.0);
    run.step().unwrap();
    run.set("u", 2.0);
    assert_eq!(run.node.next_action(), ms(4));
    run.node.advance(ms(4), &mut run.notices).unwrap();
    assert_eq!(["u", "y", "n"].map(|name| run.get(name)), [2.0, 0.0, 1.0]);
    run.node.react(&mut run.notices).unwrap();
    assert_eq!(["u", "y", "n"].map(|name| run.get(name)), [2.0, 1.0, 2.0]);
    assert_eq!(run.node.next_action(), ms(10));
}

#[test]
fn only_the_outermost_cost_counts() {
    for (body, expected) in [
        ("duration(2E6) y := slow()", vec![(0, 0.0), (2, 7.0)]),
        ("y := slow() + slow()", vec![(0, 0.0), (3, 0.0), (6, 14.0)]),
        ("cycles(1E9) y := slow()", vec![(0, 7.0)]),
        ("duration(0) y := slow()", vec![(0, 7.0)]),
        ("duration(slow() * 1E6) y := 1", vec![(0, 0.0), (7, 1.0)]),
        ("while true do duration(4E6) y := y + 1", vec![(0, 0.0), (4, 1.0), (8, 2.0)]),
    ] {
        assert_eq!(in_millis(Run::new(&job(body, "10E6, 0, 0, 0")).trace("y", ms(9))), expected, "{body}");
    }
}

#[test]
fn a_job_that_fills_its_period_does_not_overrun() {
    let mut run = Run::new(&job("duration(10E6) y := y + 1", "10E6, 0, 0, 0"));
    assert_eq!(in_millis(run.trace("y", ms(100))), Vec::from_iter((0..=10).map(|k| (10 * k, k as f64))));
    assert_eq!(run.notices, []);
}

#[test]
fn an_overrun_delays_the_next_release_and_drops_those_that_are_missed() {
    let mut run = Run::new(&job("duration(12E6) y := y + 1", "10E6, 0, 0, 0"));
    assert_eq!(in_millis(run.trace("y", ms(99))), Vec::from_iter((0..=8).map(|k| (12 * k, k as f64))));
    run.node.advance(ms(100), &mut run.notices).unwrap();
    run.node.finish(&mut run.notices);
    // Of the nine releases from 10 to 90 ms, eight started late, and the one at 60 ms merged with that at 50 ms.
    let [Notice::Log(_), Notice::Warning(warning)] = &run.notices[..] else { panic!("{:?}", run.notices) };
    assert_eq!(
        warning.message,
        "thread `C.step` overran its period of 10 ms, first at 10 ms: 8 releases delayed and 1 dropped"
    );
    assert_eq!((warning.time, run.place(warning)), (Some(ms(10)), "periodic(10E6, 0, 0, 0)(step)"));
}

fn releases(times: &str, seed: u64) -> Vec<i64> {
    let mut run = Run::prepare(&job("skip", times), Setup { seed, ..setup() }, &[]).started();
    let releases = (0..5000).map(|_| run.step().unwrap().nanos()).collect();
    assert_eq!(run.notices, []);
    releases
}

#[test]
fn jitter_is_seeded_bounded_and_does_not_accumulate() {
    let times = "1000, 100, 0, 50";
    let noise: Vec<_> = releases(times, 1).iter().zip(0..).map(|(time, k)| time - 50 - 1000 * k).collect();
    assert!(noise[0] >= 0);
    assert_eq!((noise.iter().min(), noise.iter().max()), (Some(&-100), Some(&100)));
    // Five standard errors of the mean of a uniform distribution.
    assert!((noise.iter().sum::<i64>() as f64 / 5000.0).abs() < 5.0 * 58.0 / 5000_f64.sqrt());
    assert_eq!(releases(times, 1), releases(times, 1));
    assert_ne!(releases(times, 1), releases(times, 2));
}

#[test]
fn the_delay_keeps_releases_apart_when_jitter_exceeds_the_period() {
    let releases = releases("1000, 2500, 300, 0", 3);
    assert_eq!(releases.windows(2).map(|pair| pair[1] - pair[0]).min(), Some(300));
    assert!(releases.iter().zip(0..).all(|(time, k)| (time - 1000 * k).abs() <= 2500));
}

#[test]
fn a_period_from_a_parameter_is_rounded_and_checked() {
    let sections = format!("values #parameter rate : real = 100; {}", job("skip", "1E9 / rate, 0, 0, 0"));
    let mut run = Run::prepare(&sections, setup(), &[("rate", Value::Real(6.0))]).started();
    run.step().unwrap();
    assert_eq!(run.node.next_action(), Time::from_nanos(166_666_667));
    let mut run = Run::prepare(&sections, setup(), &[("rate", Value::Real(-1.0))]);
    let error = run.node.initialise(&mut run.notices).unwrap_err();
    assert!(error.message.starts_with("the period is -1000000000 ns"), "{error}");
    assert_eq!(run.place(&error), "1E9 / rate");
}

#[test]
fn a_run_restored_in_the_middle_of_a_job_repeats_itself() {
    let mut run = Run::new(&job("for i = 1 to 2 do y := MATH`sin(y + i + slow() + time)", "10E6, 1E6, 0, 0"));
    for _ in 0..7 {
        run.step().unwrap();
        let saved = run.node.save().unwrap().unwrap();
        let first = run.trace("y", ms(90));
        run.node.restore(&saved).unwrap();
        assert!(first.len() > 15);
        assert_eq!(run.trace("y", ms(90)), first);
        run.node.restore(&saved).unwrap();
    }
}

#[test]
fn sporadic_gaps_fill_the_range_from_the_delay_to_the_bound() {
    let text = job("skip", "1, 0, 0, 0").replace("periodic(1, 0, 0, 0)", "sporadic(20, 50, 1000)");
    let releases = |seed| {
        let mut run = Run::prepare(&text, Setup { seed, ..setup() }, &[]).started();
        Vec::from_iter((0..2000).map(|_| run.step().unwrap().nanos()))
    };
    let gaps: Vec<_> = releases(1).windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!((1000..=1050).contains(&releases(1)[0]));
    assert_eq!((gaps.iter().min(), gaps.iter().max()), (Some(&20), Some(&50)));
    assert_eq!(releases(1), releases(1));
    assert_ne!(releases(1), releases(2));
}

#[test]
fn a_job_keeps_its_inputs_and_a_thread_that_runs_once_reads_them_after_each_cost() {
    let periodic = job("(duration(4E6) skip; y := u)", "10E6, 0, 0, 0");
    let once = periodic.replace("periodic(10E6, 0, 0, 0)(step)", "step()");
    for (text, expected) in [(periodic, 1.0), (once, 2.0)] {
        let mut run = Run::new(&text);
        run.set("u", 1.0);
        run.step().unwrap();
        run.set("u", 2.0);
        assert_eq!(in_millis(run.trace("y", ms(9))), [(4, expected)]);
    }
}

#[test]
fn a_thread_that_is_started_late_joins_its_grid_and_can_be_stopped() {
    let text = "class Ticker instance variables public n : nat := 0;
        operations tick : () ==> () tick() == duration(4E6) n := n + 1; thread periodic(10E6, 0, 0, 1E6)(tick) end Ticker
        class C instance variables ticker : Ticker := new Ticker();
        thread (duration(15E6) skip; start(ticker); duration(28E6) skip; stop(ticker)) end C";
    let (run, seen) = crate::observe(text, ms(100));
    assert_eq!(crate::entered(&seen, "ticker.tick", Phase::Running), [21_000, 31_000, 41_000]);
    assert_eq!(crate::entered(&seen, "ticker.tick", Phase::Stopped), [43_000]);
    assert_eq!(run.get("ticker.n"), 2.0);
}

#[test]
fn each_rise_of_an_event_calls_its_handler_at_that_instant() {
    let mut run = Run::new(
        "instance variables #output y : real := 0; operations
           #input async hit : () ==> () hit() == (y := y + time / 1E6; duration(1E6) answer());
           #output answer : () ==> () answer() == skip;
         thread skip",
    );
    run.step().unwrap();
    assert_eq!(run.node.next_action(), Time::NEVER);
    run.node.advance(ms(7), &mut run.notices).unwrap();
    run.set("hit", 2.0);
    assert_eq!((run.step().unwrap(), run.get("y"), run.get("answer")), (ms(7), 14.0, 0.0));
    assert_eq!((run.step().unwrap(), run.get("answer")), (ms(8), 2.0));
}
