//! Starting and stopping threads, releasing their jobs, and telling of overruns.

use std::cmp::Reverse;

use lockstep_ir::objects::{Release, RoutineId, Thread};
use lockstep_machine::{ObjectId, ThreadId};
use lockstep_model::value::Shortest;
use lockstep_model::{Diagnostic, Span, Time};

use super::jobs::Origin;
use super::releases::{Releases, Rhythm};
use super::system::System;
use crate::component::{Notice, Result};
use crate::observation::{Cause, Phase};

/// Short enough that no sum of a thread's times overflows.
const LONGEST: Time = Time::from_nanos(10_i64.pow(18));

/// A periodic or sporadic thread that has been started.
#[derive(Clone, Debug)]
pub(super) struct Task {
    object: ObjectId,
    routine: RoutineId,
    lane: usize,
    pub releases: Releases,
    /// A thread has one job at a time. While it has one, it has no alarm.
    pub job: Option<ThreadId>,
    is_stopped: bool,
    span: Span,
}

impl Task {
    pub fn cause(&self) -> Cause {
        match self.releases.rhythm {
            Rhythm::Periodic { period, .. } => Cause::Periodic(period),
            Rhythm::Sporadic { .. } => Cause::Sporadic,
        }
    }
}

impl System {
    #[cold]
    pub fn start_thread(&mut self, object: ObjectId, place: &Span) -> Result<()> {
        let program = self.compiled.program.clone();
        let class = &program[self.machine.class_of(object)];
        let Some(Thread { release, job, span }) = &class.thread else {
            let error = Diagnostic::error(format!("`{}` has no thread to start", class.name)).at(place.clone());
            return Err(error.hint("give the class a `thread` section"));
        };
        let lane = self.hardware.lane_of(self.machine.cpu_of(object));
        let Some((rhythm, delay, offset)) = self.rhythm(object, *release, span)? else {
            let thread = self.machine.spawn(*job, Some(object), self.hardware.cpus[lane].object);
            return self.admit(thread, Origin::Thread(object), lane).map(|()| self.release(thread, self.now));
        };
        let known = self.tasks.iter().position(|task| task.object == object);
        if known.is_some_and(|task| !self.tasks[task].is_stopped) {
            let name = self.name_of(*job, Some(object));
            let error = Diagnostic::error(format!("thread `{name}` has been started already")).at(place.clone());
            return Err(error.hint("start it once, or `stop` it first"));
        }
        let index = known.unwrap_or(self.tasks.len());
        let seed = self.seed.wrapping_add(self.started.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        self.started += 1;
        let releases = Releases::new(rhythm, delay, self.start + offset, self.now, seed);
        self.alarms.push(Reverse((releases.next, index)));
        self.machine.pin(object);
        let task = Task { object, routine: *job, lane, releases, job: None, is_stopped: false, span: span.clone() };
        self.tasks.splice(index..known.map_or(index, |known| known + 1), [task]);
        Ok(())
    }

    pub fn has_thread_of(&self, object: ObjectId) -> bool {
        self.tasks.iter().any(|task| task.object == object)
            || self.live_jobs().any(|thread| self.jobs[thread].origin == Origin::Thread(object))
    }

    /// With the shortest gap and the offset.
    fn rhythm(&mut self, object: ObjectId, release: Release, span: &Span) -> Result<Option<(Rhythm, Time, Time)>> {
        let hint = match release {
            Release::Sporadic { .. } => {
                "`sporadic` takes the shortest gap, the longest gap and the offset, all in nanoseconds"
            }
            _ => "`periodic` takes the period, the jitter, the least delay and the offset, all in nanoseconds",
        };
        let mut time = |routine: RoutineId, what: &str, least: Time, most: Time| {
            let nanos = super::ports::Codec::Number.number(&self.machine.call(routine, Some(object))?).unwrap_or(-1.0);
            let time = Time::from_nanos(nanos.round() as i64);
            if nanos >= 0.0 && (least..=most).contains(&time) {
                return Ok(time);
            }
            let message = format!("the {what} is {} ns, but must be from {least} to {most}", Shortest(nanos));
            Err(Diagnostic::error(message).at(self.compiled.program[routine].span.clone()).hint(hint))
        };
        let (times, warning) = match release {
            Release::Once => return Ok(None),
            Release::Periodic { period, jitter, delay, offset } => {
                let period = time(period, "period", Time::TICK, LONGEST)?;
                let rhythm = Rhythm::Periodic { period, jitter: time(jitter, "jitter", Time::ZERO, LONGEST)? };
                let warning = (period.nanos() < 1000).then(|| {
                    Diagnostic::warning(format!("the thread's period is only {period}"))
                        .hint("`periodic` counts nanoseconds, so 10 ms is `10E6`")
                });
                (
                    (rhythm, time(delay, "delay", Time::ZERO, period)?, time(offset, "offset", Time::ZERO, LONGEST)?),
                    warning,
                )
            }
            Release::Sporadic { delay, bound, offset } => {
                let delay = time(delay, "shortest gap", Time::ZERO, LONGEST)?;
                let bound = time(bound, "longest gap", Time::ZERO, LONGEST)?;
                let warning = (bound < delay).then(|| {
                    let message =
                        format!("the longest gap is below the shortest, so gaps are from {delay} to their sum");
                    Diagnostic::warning(message).hint(hint)
                });
                let bound = if bound < delay { delay + bound } else { bound };
                ((Rhythm::Sporadic { bound }, delay, time(offset, "offset", Time::ZERO, LONGEST)?), warning)
            }
        };
        if let Some(warning) = warning {
            self.warn(warning.at(span.clone()));
        }
        Ok(Some(times))
    }

    #[cold]
    pub fn stop_thread(&mut self, object: ObjectId) {
        let task = self.tasks.iter().position(|task| task.object == object && !task.is_stopped);
        if let Some(task) = task {
            self.warn_of_overruns(task);
            self.alarms.retain(|alarm| alarm.0.1 != task);
            (self.tasks[task].is_stopped, self.tasks[task].job) = (true, None);
        }
        let is_own = |origin: Origin| origin == Origin::Thread(object) || Some(origin) == task.map(Origin::Task);
        let own: Vec<_> = self.live_jobs().filter(|&thread| is_own(self.jobs[thread].origin)).collect();
        own.into_iter().for_each(|thread| self.abandon(thread));
    }

    /// Releases a job of each thread that is due. One that has no rival is given back with its CPU, past the queue.
    #[inline(always)]
    pub fn release_tasks(&mut self) -> Result<Option<ThreadId>> {
        while let Some(&Reverse((due, index))) = self.alarms.peek()
            && due <= self.now
        {
            self.alarms.pop();
            let task = &mut self.tasks[index];
            task.releases.take(self.now);
            let thread = self.machine.spawn(task.routine, Some(task.object), self.hardware.cpus[task.lane].object);
            task.job = Some(thread);
            let lane = task.lane;
            self.admit(thread, Origin::Task(index), lane)?;
            let is_alone = !self.is_due && self.alarms.peek().is_none_or(|next| next.0.0 > self.now);
            if is_alone && self.seat(thread, due) {
                return Ok(Some(thread));
            }
            self.release(thread, due);
        }
        Ok(None)
    }

    /// The task's job ends.
    #[inline(always)]
    pub fn rearm(&mut self, index: usize) {
        let next = self.tasks[index].releases.next;
        if next < self.now {
            self.note_overrun(index);
        }
        self.tasks[index].job = None;
        self.alarms.push(Reverse((next, index)));
    }

    #[cold]
    fn note_overrun(&mut self, index: usize) {
        let Task { ref releases, job, routine, object, .. } = self.tasks[index];
        let (due, dropped, is_first) = (releases.next, releases.missed(self.now), releases.first_overrun.is_none());
        job.into_iter().for_each(|thread| self.log(thread, Phase::Overran { due, dropped }));
        if is_first {
            // The warning waits for its count, and a run that is stopped early never gets that far.
            let name = self.name_of(routine, Some(object));
            self.outbox.push(Notice::Log(format!("thread `{name}` was still busy at its release at {due}")));
        }
    }

    /// The first instant at which a job will have overrun, and its task.
    #[cold]
    pub fn next_overrun(&self) -> Option<(Time, usize)> {
        let busy = self.tasks.iter().zip(0..).filter(|(task, _)| task.job.is_some());
        busy.map(|(task, index)| (task.releases.next + Time::TICK, index)).min()
    }

    #[cold]
    pub fn refuse_overrun(&mut self) -> Result<()> {
        let Some((_, index)) = self.next_overrun().filter(|(time, _)| *time <= self.now) else { return Ok(()) };
        self.note_overrun(index);
        let task = &mut self.tasks[index];
        task.is_stopped = true;
        let Task { releases: Releases { next, .. }, job, routine, object, .. } = *task;
        let name = self.name_of(routine, Some(object));
        let error = Diagnostic::error(format!("thread `{name}` overran: it was still busy at its release at {next}"));
        let error = self.blame_job(job, index, error.when(next));
        Err(error.hint("this is an error because `timing.overrun_is_error` is set"))
    }

    fn blame_job(&mut self, job: Option<ThreadId>, index: usize, mut problem: Diagnostic) -> Diagnostic {
        for frame in job.map(|thread| self.machine.stack(thread)).unwrap_or_default() {
            problem = problem.see(frame.span, format!("its job is here, in `{}`", frame.routine));
        }
        let problem = job.map_or(problem.clone(), |thread| self.explain_wait(thread, problem));
        problem
            .at(self.tasks[index].span.clone())
            .hint("lengthen the period, or see on the timeline what holds its jobs up")
    }

    /// One warning about every overrun of a thread up to now, one that still goes on included.
    #[cold]
    pub fn warn_of_overruns(&mut self, index: usize) {
        let task = &self.tasks[index];
        let (mut all, job) = (task.releases.clone(), task.job.filter(|_| task.releases.next < self.now));
        if task.is_stopped {
            return;
        }
        let name = self.name_of(task.routine, Some(task.object));
        if all.next < self.now {
            job.into_iter()
                .for_each(|it| self.log(it, Phase::Overran { due: all.next, dropped: all.missed(self.now) }));
            all.take(self.now);
        }
        let Some(first) = all.first_overrun else { return };
        let limit = match all.rhythm {
            Rhythm::Periodic { period, .. } => format!("its period of {period}"),
            Rhythm::Sporadic { .. } => "its next release".to_owned(),
        };
        let Releases { overruns, dropped, .. } = all;
        let plural = if overruns == 1 { "" } else { "s" };
        let message = format!(
            "thread `{name}` overran {limit}, first at {first}: {overruns} release{plural} delayed and {dropped} dropped"
        );
        let warning = self.blame_job(job, index, Diagnostic::warning(message).when(first));
        self.outbox.push(Notice::Warning(warning));
    }
}
