//! Who ran when, for the timeline.

use lockstep_ir::objects::RoutineId;
use lockstep_machine::ThreadId;
use lockstep_model::Time;
use rustc_hash::FxHashMap;

use super::jobs::Origin;
use super::system::System;
use crate::observation::{Activity, Cause, Phase, Transition};

/// The lane, the cause, the routine, and the serial number of an object that has a name.
type Key = (usize, Cause, RoutineId, Option<u64>);

#[derive(Clone, Debug, Default)]
pub(super) struct Logbook {
    known: FxHashMap<Key, u32>,
    pub activities: Vec<Activity>,
    pub transitions: Vec<Transition>,
}

impl Logbook {
    pub fn write(&mut self, time: Time, activity: u32, job: u64, to: Phase) {
        self.transitions.push(Transition { time, activity, job, to });
    }
}

impl System {
    #[inline]
    pub fn log(&mut self, thread: ThreadId, to: Phase) {
        if let Some(logbook) = &mut self.logbook {
            logbook.write(self.now, self.jobs[thread].activity, self.jobs[thread].number, to);
        }
    }

    #[inline(never)]
    pub fn log_release(&mut self, thread: ThreadId, due: Time) {
        let cause = match self.jobs[thread].origin {
            Origin::Entry | Origin::Thread(_) => Cause::Thread,
            Origin::Task(task) => self.tasks[task].cause(),
            Origin::Event => Cause::Event,
            Origin::Asynchronous | Origin::Remote(..) => Cause::Call,
        };
        self.jobs[thread].activity = self.activity(thread, self.jobs[thread].lane, cause);
        self.log(thread, Phase::Released { due, bytes: 0 });
    }

    /// The activity of a thread's job on a CPU, or of its message on a bus. Objects that are made during the run share theirs.
    pub fn activity(&mut self, thread: ThreadId, lane: usize, cause: Cause) -> u32 {
        let Some(logbook) = &self.logbook else { return 0 };
        let (routine, object, _) = self.machine.entry(thread);
        let serial = object.map(|object| self.machine.serial(object)).filter(|serial| self.names.contains_key(serial));
        let key = (lane, cause, routine, serial);
        if let Some(&known) = logbook.known.get(&key) {
            return known;
        }
        let by_priority = self.hardware.cpus.get(lane).is_some_and(|cpu| cpu.by_priority);
        let activity = Activity {
            name: self.job_name(thread),
            lane: lane as u32,
            cause,
            priority: by_priority.then_some(self.jobs[thread].priority),
            span: self.compiled.program[routine].span.clone(),
        };
        let (number, logbook) = (logbook.known.len() as u32, self.logbook.get_or_insert_default());
        logbook.known.insert(key, number);
        logbook.activities.push(activity);
        number
    }
}
