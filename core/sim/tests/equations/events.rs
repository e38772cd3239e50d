//! State events, time events and event iteration.

use std::f64::consts::PI;

use lockstep_model::Time;
use lockstep_sim::component::Notice;

use crate::{Run, assert_near, seconds};

const G: f64 = 9.81;

pub fn naive_ball(restitution: f64, floor: f64, condition: &str) -> String {
    format!(
        "parameter Real floor = {floor}; Real h(start = floor + 1), v; equation der(h) = v; der(v) = -{G};
        when {condition} then reinit(v, -{restitution}*pre(v)); end when;"
    )
}

/// When the bounces of a ball that is dropped from 1 m end.
pub fn time_of_rest(restitution: f64) -> f64 {
    (2.0 / G).sqrt() * (1.0 + restitution) / (1.0 - restitution)
}

#[test]
fn impacts_are_reported_at_the_next_nanosecond_and_lose_no_accuracy() {
    let run = Run::of(&naive_ball(0.8, 0.0, "h <= 0"), 3.9);
    let (mut impact, mut flight) = ((2.0 / G).sqrt(), 2.0 * (2.0 / G).sqrt());
    assert_eq!(run.events.len(), 14);
    for event in &run.events {
        assert_eq!(event.nanos(), (impact * 1e9).ceil() as i64);
        flight *= 0.8;
        impact += flight;
    }
    assert!(run.column("h").all(|(_, height)| height > -1e-13));
    let speeds: Vec<_> = run.column("v").filter(|(time, _)| *time == run.events[0].seconds()).collect();
    assert_near(speeds[0].1, -(2.0 * G).sqrt(), 1e-12);
    assert_near(speeds[1].1, 0.8 * (2.0 * G).sqrt(), 1e-12);
}

#[test]
fn a_ball_that_can_stop_flying_comes_to_rest() {
    let by_state = "flying = not (h <= floor and v <= 0); when h < floor then reinit(v, -e*pre(v)); end when;";
    let by_event = "when {h <= floor and v <= 0, impact} then
        w = if edge(impact) then -e*pre(v) else 0; flying = w > 0; reinit(v, w); end when;";
    for (law, extra) in [(by_state, ""), (by_event, "Real w; Boolean impact = h <= floor;")] {
        for (e, floor) in [(0.1, 0.0), (0.7, 0.0), (0.95, 0.0), (0.7, 0.1), (0.9, 1.0), (0.5, 100.0)] {
            let body = format!(
                "parameter Real e = {e}, floor = {floor}; Real h(start = floor + 1), v; Boolean flying(start = true);
                {extra} equation der(h) = v; der(v) = if flying then -{G} else 0; {law}"
            );
            let run = Run::of(&body, 30.0);
            assert_eq!(run.last("flying"), 0.0, "{body}");
            assert!(run.column("h").all(|(_, height)| height > floor - 1e-9), "{body}: {}", run.last("h"));
            assert_near(run.events.last().unwrap().seconds(), time_of_rest(e), 1e-5);
        }
    }
}

#[test]
fn a_second_threshold_below_the_floor_may_catch_the_ball() {
    let body = "Real h(start = 1), v; Boolean caught; equation der(h) = v; der(v) = if caught then 0 else -9.81;
        when h < -0.01 then caught = true; reinit(v, 0); end when; when h < 0 then reinit(v, -0.6*pre(v)); end when;";
    let run = Run::of(body, 5.0);
    assert_near(run.last("h"), -0.01, 1e-12);
    assert_near(run.events.last().unwrap().seconds(), time_of_rest(0.6) + (0.02 / G).sqrt(), 1e-6);
}

#[test]
fn samples_land_on_their_nanosecond_from_the_start_on() {
    let body = "Integer n, m; discrete Real held; equation
        when sample(0, 0.1) then n = pre(n) + 1; held = time; end when;
        when sample(0.05, 1/3) then m = pre(m) + 1; end when;";
    let run = Run::of(body, 100.0);
    assert_eq!((run.rows[0].1[0], run.last("n"), run.last("m"), run.last("held")), (1.0, 1001.0, 300.0, 100.0));
    assert_eq!(run.events[..5], [50_000_000, 100_000_000, 200_000_000, 300_000_000, 383_333_333].map(Time::from_nanos));
    assert!(run.events.contains(&Time::from_millis(99_050)));
}

#[test]
fn comparisons_with_time_are_scheduled() {
    let body = "parameter Real t0 = 0.1; discrete Real next(start = 0.25); Real x; Integer first, never;
        equation der(x) = if time - t0 > 0.2 and 0.7 >= time then 1 else 0;
        when time >= pre(next) then next = 2*pre(next); end when;
        when time > 0 then first = 1; end when; when time >= 0 then never = 1; end when;";
    let run = Run::of(body, 1.5);
    assert_eq!(run.events, [250, 300, 500, 700, 1000].map(Time::from_millis));
    assert_near(run.last("x"), 0.4, 1e-14);
    assert_eq!((run.rows[0].1[3], run.last("never")), (1.0, 0.0));
}

#[test]
fn brief_and_frequent_crossings_are_all_found() {
    for (condition, count) in [
        ("sin(200*time) > 0.5", (2000.0 / (2.0 * PI)).ceil()),
        ("sin(3*time) > 0.999999", 5.0),
        ("(x - 4.3)^2 < 1e-10", 1.0),
        ("abs(x - 4.3) < 1e-3", 1.0),
        ("abs(sin(7*x + 1)) < 1e-6", 22.0),
        ("time > 5 and sin(200*(time - 5)) < -0.9", 159.0),
        ("mod(time, 0.125) > 0.1", 80.0),
        ("x*x > 0", 1.0),
    ] {
        let body = format!("Real x; Integer n; equation der(x) = 1; when {condition} then n = pre(n) + 1; end when;");
        assert_eq!(Run::of(&body, 10.0).last("n"), count, "{condition}");
    }
}

#[test]
fn a_start_on_the_boundary_goes_the_way_of_the_solution() {
    for (rate, condition, expected) in [(1, "x > 0", 1.0), (-1, "x > 0", 0.0), (1, "x >= 0", 1.0), (-1, "x >= 0", 0.0)]
    {
        let body = format!("Real x, y; equation der(x) = {rate}; der(y) = if {condition} then 1 else 0;");
        assert_near(Run::of(&body, 1.0).last("y"), expected, 1e-14);
    }
    assert_eq!(Run::of("Real x; Boolean b = x >= 0; equation der(x) = 0;", 1.0).events, []);
}

#[test]
fn roundings_raise_events() {
    let run = Run::of("Real x; Integer n = integer(4*time); equation der(x) = n;", 0.9);
    assert_eq!(run.events, [250, 500, 750].map(Time::from_millis));
    assert_near(run.last("x"), 0.25 + 0.5 + 0.45, 1e-12);
    assert_eq!(Run::of("Real y = noEvent(floor(4*time));", 0.9).events, []);
}

#[test]
fn a_thermostat_switches_where_the_exponentials_say() {
    let body = "type Mode = enumeration(off, on); Mode mode(start = Mode.on); Real T(start = 18); Integer switches;
        equation if mode == Mode.on then der(T) = 30 - T; else T + der(T) = 10; end if;
        when T > 22 then mode = Mode.off; elsewhen T < 18 then mode = Mode.on; end when;
        when change(mode) then switches = pre(switches) + 1; end when;";
    let run = Run::of(body, 5.0);
    assert_eq!(run.last("switches"), 12.0);
    (1..).zip(&run.events).for_each(|(k, event)| assert_near(event.seconds(), f64::from(k) * 1.5_f64.ln(), 1e-6));
}

#[test]
fn an_event_goes_round_until_it_settles_and_the_first_branch_wins() {
    let body = "Boolean a = time >= 1, b = pre(a), c = pre(b); Integer n, which; Real x(start = 1), y(start = 2);
        equation der(x) = 0; der(y) = 0;
        when c then n = pre(n) + 1; reinit(x, y); reinit(y, x); end when;
        when time >= 1 then which = 1; elsewhen a then which = 2; end when;";
    let run = Run::of(body, 2.0);
    assert_eq!(run.events, [seconds(1.0)]);
    assert_eq!(["n", "which", "x", "y"].map(|name| run.last(name)), [1.0, 1.0, 2.0, 1.0]);
}

#[test]
fn an_ideal_diode_finds_its_branch() {
    let body = "Real s, u, i; Boolean off; equation off = s < 0;
        u = if off then s else 0; i = if off then 0 else s; sin(time) = 2*i + u;";
    let run = Run::of(body, 10.0);
    run.follows("i", 1e-9, |t| t.sin().max(0.0) / 2.0);
    assert_eq!(run.events.len(), 3);
}

#[test]
fn a_branch_that_is_undefined_beyond_its_boundary_is_left_in_time() {
    for outflow in ["if h > 0 then sqrt(h) else 0", "if wet then sqrt(h) else 0", "sqrt(max(h, 0))"] {
        let run = Run::of(&format!("Real h(start = 1); Boolean wet = h > 0; equation der(h) = -({outflow});"), 4.0);
        run.follows("h", 1e-6, |t| (1.0 - t / 2.0).max(0.0).powi(2));
    }
}

#[test]
fn a_value_that_lasts_less_than_a_nanosecond_is_still_seen() {
    let run = Run::of(&format!("output Boolean impact = h <= 0; {}", naive_ball(0.8, 0.0, "impact")), 0.5);
    assert_eq!(run.events[1] - run.events[0], Time::TICK);
    assert!(run.column("impact").any(|(time, impact)| impact == 1.0 && time == run.events[0].seconds()));
    assert_eq!(run.last("impact"), 0.0);
}

#[test]
fn assertions_and_terminate_speak_once_at_their_time() {
    let body = r#"Real x = 2*time; equation assert(sin(20*x) < 0.5, "high", level = AssertionLevel.warning);
        assert(noEvent(x < 1), "x is " + String(integer(x + 0.5)));"#;
    let run = Run::of(body, 3.0);
    let [Notice::Warning(warning), Notice::Violation(violation), Notice::Finished(_)] = &run.notices[..] else {
        panic!("{:?}", run.notices)
    };
    assert_near(warning.time.unwrap().seconds(), PI / 240.0, 1e-9);
    assert_eq!(violation.to_string(), "at 500 ms: assertion failed: x is 1");

    let run = Run::of(r#"equation when time >= 2 then terminate("done"); end when;"#, 3.0);
    assert_eq!((run.now, run.notices), (seconds(2.0), vec![Notice::Finished("done".into())]));
}
