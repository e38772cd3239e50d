//! Measures one model and prints the figures as JSON. `tests/bench/run` asks for all of them and prints the ratios.
//!
//! ```text
//! lockstep-bench MODEL TOLERANCE [STATES]
//! lockstep-bench CONTROLLER
//! ```

mod by_hand;
mod compiled;
mod controllers;
mod measure;

use std::process::ExitCode;

use lockstep_sim::master::Batch;

use by_hand::{Ball, Rod, VanDerPol};
use measure::Best;

/// How long the two kinds of run take turns, in seconds of processor time. They get a few turns in any case.
const BUDGET: f64 = 0.3;
const LEAST_TURNS: usize = 5;
const COMPILATIONS: usize = 3;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let outcome = match arguments[..] {
        [controller @ ("Filter" | "Interlocking")] => controllers::compare(controller),
        [model, tolerance] => compare(model, tolerance, "1000"),
        [model @ "Rod", tolerance, states] => compare(model, tolerance, states),
        _ => Err("usage: lockstep-bench VanDerPol|Ball|Rod TOLERANCE [STATES], or Filter|Interlocking".into()),
    };
    outcome.map_err(|error| eprintln!("lockstep-bench: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Written = Box<dyn Fn(&by_hand::Task) -> Result<Batch>>;

fn compare(name: &str, tolerance: &str, states: &str) -> Result<()> {
    let tolerance =
        tolerance.parse().ok().filter(|it| (1e-14..1.0).contains(it)).ok_or("the tolerance is 1e-14 to 1")?;
    let states = states.parse().ok().filter(|&it| it >= 3).ok_or("a rod has at least three states")?;
    let (text, written): (String, Written) = match name {
        "VanDerPol" => (include_str!("../models/VanDerPol.mo").into(), Box::new(|it| it.run(VanDerPol))),
        "Ball" => (include_str!("../models/Ball.mo").into(), Box::new(|it| it.run(Ball::default()))),
        "Rod" => {
            let text = include_str!("../models/Rod.mo").replace("n = 1000", &format!("n = {states}"));
            (text, Box::new(move |it| it.run(Rod::new(states))))
        }
        _ => return Err(format!("there is no model `{name}`").into()),
    };

    let idle = measure::peak_memory()?;
    let plan = compiled::plan(&text, tolerance)?;
    let rows = compiled::run(&plan)?;
    let memory = measure::peak_memory()? - idle;
    let task = by_hand::Task::like(&plan);
    let rows_by_hand = written(&task)?;

    // Native code is made when a run first needs it, so compiling is what the first run takes longer than the rest.
    let (mut first, mut run, mut by_hand) = (Best::default(), Best::default(), Best::default());
    for _ in 0..COMPILATIONS {
        first.time(|| compiled::run(&compiled::plan(&text, tolerance)?))?;
    }
    while run.turns < LEAST_TURNS || run.spent + by_hand.spent < BUDGET {
        run.time(|| compiled::run(&plan))?;
        by_hand.time(|| written(&task))?;
    }
    println!(
        r#"{{"compile": {:e}, "run": {:e}, "by_hand": {:e}, "memory": {memory}, "rows": {:?}, "rows_by_hand": {:?}}}"#,
        first.seconds - run.seconds,
        run.seconds,
        by_hand.seconds,
        table(&rows),
        table(&rows_by_hand),
    );
    Ok(())
}

fn table(batch: &Batch) -> Vec<Vec<f64>> {
    batch.rows().map(|(time, values)| [&[time.seconds()], values].concat()).collect()
}
