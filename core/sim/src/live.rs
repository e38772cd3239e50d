//! A run on a background thread, which takes commands and gives batches.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::{Duration, Instant};

use lockstep_model::{Diagnostic, Time};
use serde::{Deserialize, Serialize};

use crate::component::{Interrupt, Result};
use crate::master::{Batch, Simulation};
use crate::observation::Observe;
use crate::plan::Plan;

/// How long the thread works before it reports and looks for commands.
const SLICE: Duration = Duration::from_millis(15);
/// The size at which a batch is sent even sooner, so that taking it in stays a small part of a frame.
const LARGEST_BATCH: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Command {
    Play(Speed),
    Pause,
    /// Goes to the next communication point and pauses.
    Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Speed {
    /// Simulated seconds for each second on the clock.
    Times(f64),
    Full,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Update {
    pub batch: Batch,
    /// How the run ended, in its last update.
    pub end: Option<Result<()>>,
}

/// Dropping it stops the run without waiting.
pub struct LiveRun {
    commands: Sender<Command>,
    updates: Receiver<Update>,
    interrupt: Interrupt,
}

impl LiveRun {
    /// Starts a run that hurries to `skip_to` and then obeys `first`. `wake` is called whenever an update is ready.
    pub fn start(plan: Plan, skip_to: Time, first: Command, wake: impl Fn() + Send + 'static) -> Result<Self> {
        let (commands, inbox) = channel();
        // A short queue makes a fast run wait for its reader instead of filling the memory.
        let (outbox, updates) = sync_channel(8);
        let interrupt = Interrupt::default();
        let own_interrupt = interrupt.clone();
        let work = move || {
            let mut simulation = Simulation::new(plan, own_interrupt);
            simulation.observe(Observe { timeline: true, states: true });
            let serve = || serve(&mut simulation, skip_to, first, &inbox, &outbox, &wake);
            let end = catch_unwind(AssertUnwindSafe(serve));
            let end = end.unwrap_or_else(|_| Err(Diagnostic::error("the run broke off on a fault in Lockstep itself")));
            let batch = simulation.take_batch();
            // Whatever it holds, such as an FMU that allows one instance, is free before anyone hears of the end.
            drop(simulation);
            _ = outbox.send(Update { batch, end: Some(end) });
            wake();
        };
        // FMUs are written for the stack of a main thread.
        let thread = std::thread::Builder::new().name("run".into()).stack_size(16 << 20).spawn(work);
        thread.map_err(|error| Diagnostic::error(format!("cannot start a thread for the run: {error}")))?;
        Ok(Self { commands, updates, interrupt })
    }

    pub fn send(&self, command: Command) {
        _ = self.commands.send(command);
    }

    pub fn poll(&self) -> Option<Update> {
        self.updates.try_recv().ok()
    }
}

impl Drop for LiveRun {
    fn drop(&mut self) {
        self.interrupt.raise();
    }
}

/// Obeys commands until the run is over or nobody listens.
fn serve(
    simulation: &mut Simulation,
    skip_to: Time,
    mut command: Command,
    inbox: &Receiver<Command>,
    outbox: &SyncSender<Update>,
    wake: &dyn Fn(),
) -> Result<()> {
    let mut since = (Instant::now(), simulation.now().max(skip_to));
    loop {
        let slice_end = Instant::now() + SLICE;
        let target = match command {
            Command::Play(Speed::Times(factor)) => {
                since.1 + Time::from_seconds(since.0.elapsed().as_secs_f64() * factor).unwrap_or(Time::NEVER)
            }
            _ => Time::NEVER,
        };
        let has_work = |now: Time, command: Command| now < skip_to || (command != Command::Pause && now <= target);
        let mut steps = 0_u32;
        while has_work(simulation.now(), command) && simulation.batch().size() < LARGEST_BATCH {
            if simulation.step()? && command == Command::Step {
                command = Command::Pause;
            }
            if simulation.is_over() {
                return Ok(());
            }
            // Reading the clock costs as much as a light step.
            steps += 1;
            if (steps < 16 || steps.is_multiple_of(16)) && Instant::now() >= slice_end {
                break;
            }
        }
        let batch = simulation.take_batch();
        if batch.size() > 0 {
            if outbox.send(Update { batch, end: None }).is_err() {
                return Ok(());
            }
            wake();
        }
        let rest = match command {
            _ if has_work(simulation.now(), command) => Duration::ZERO,
            Command::Pause => Duration::MAX,
            _ => slice_end.saturating_duration_since(Instant::now()),
        };
        match inbox.recv_timeout(rest) {
            Ok(next) => (command, since) = (next, (Instant::now(), simulation.now().max(skip_to))),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}
