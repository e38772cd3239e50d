//! Booleans that stand for events.

use lockstep_ir::equations::count_events;
use lockstep_model::FeedThrough;

use crate::{Run, model};

fn counted(body: &str, ports: &[&str]) -> Run {
    let mut model = model(body);
    let ports: Vec<_> = ports.iter().map(|port| model.interface.find(port).unwrap()).collect();
    count_events(&mut model, &ports);
    Run::start(&model, 1.0, &[]).unwrap()
}

#[test]
fn rising_edges_are_counted_however_short() {
    let body = "output Boolean tick = sample(0, 0.3), up = cos(20 * time) > 0, rose = edge(up);";
    let mut run = counted(body, &["tick", "up", "rose"]);
    assert_eq!(["count(tick)", "count(up)"].map(|name| run.last(name)), [1.0, 0.0]);
    run.until(1.0).unwrap();
    assert_eq!(["count(tick)", "count(up)", "count(rose)"].map(|name| run.last(name)), [4.0, 3.0, 3.0]);
}

#[test]
fn a_pulse_lasts_one_round_and_feeds_through() {
    let body = "input Boolean kick(start = true); output Boolean echo = kick; Real x(start = 0, fixed = true);
        equation der(x) = if kick then 1 else 0; when kick then reinit(x, pre(x) + 1); end when;";
    let mut run = counted(body, &["kick", "echo"]);
    run.until(0.5).unwrap();
    assert_eq!(run.last("x"), 0.0);
    [1.0, 2.0].into_iter().for_each(|count| run.set("count(kick)", count, 0.0));
    run.until(1.0).unwrap();
    assert_eq!(["x", "kick", "count(echo)"].map(|name| run.last(name)), [2.0, 0.0, 2.0]);
    let [input, output] = ["count(kick)", "count(echo)"].map(|name| run.interface.find(name).unwrap());
    assert_eq!(run.interface.variables[output].feed_through, FeedThrough::From(vec![input]));
}
