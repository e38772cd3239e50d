//! Breakpoints, and the frames that they show.

use lockstep_model::Diagnostic;
use lockstep_model::breakpoint::Frame;

use crate::bytecode::{Instruction, Label};
use crate::thread::{Probe, ThreadId};
use crate::value::Value;
use crate::{Code, Effect, Machine, Result};

const FRAMES_SHOWN: usize = 50;
const LONGEST_SHOWN: usize = 200;
/// Of the effects that wait, above which further hits are dropped.
const MOST_HITS: usize = 1000;

impl Machine {
    pub(super) fn begin_probe(&mut self, hit: Label) {
        if self.thread.probe.is_some() {
            self.at = hit + 1;
            return;
        }
        let (frames, timed, steps) =
            (self.thread.frames.len(), self.thread.timed, (self.budget.fuel, self.budget.spent));
        self.thread.probe = Some(Probe { frames, hit, timed, steps });
        self.thread.confined += 1;
        self.at += 1;
    }

    pub(super) fn end_probe(&mut self, number: usize, is_hit: bool, fault: Option<String>) {
        let Some(probe) = self.thread.probe.take() else { return };
        self.thread.confined -= 1;
        (self.thread.timed, (self.budget.fuel, self.budget.spent)) = (probe.timed, probe.steps);
        if is_hit && self.effects.len() < MOST_HITS {
            let stack = self.frames();
            self.effects.push_back(Effect::Break { number, stack, fault });
        }
    }

    /// Goes on after a fault, if that was in the condition of a breakpoint.
    #[cold]
    pub(super) fn recover(&mut self, code: &Code, error: Diagnostic, floor: usize) -> Result<()> {
        let Some(probe) = self.thread.probe.filter(|probe| probe.frames > floor) else { return Err(error) };
        self.unwind_to(probe.frames);
        self.at = probe.hit;
        let routine = self.thread.frames[probe.frames - 1].routine;
        if let Instruction::Break(number, _) = code.body(routine).code[probe.hit as usize] {
            self.end_probe(number, true, Some(error.message.clone()));
        }
        self.at += 1;
        self.poll()
    }

    /// The innermost call first. Locals are shown only in a program that has breakpoints.
    pub fn stack(&mut self, thread: ThreadId) -> Vec<Frame> {
        self.within(thread, Self::frames)
    }

    fn frames(&mut self) -> Vec<Frame> {
        self.note_place();
        let (program, thread) = (self.program(), &self.thread);
        let shown = |name: &str, value: &Value| {
            (!name.is_empty() && !matches!(value, Value::Undefined))
                .then(|| (name.to_owned(), self.spell(value, LONGEST_SHOWN)))
        };
        let calls = thread.frames.iter().rev().flat_map(|frame| {
            self.code.body(frame.routine).scopes_at(frame.at).map(move |(scope, span)| (frame, scope, span))
        });
        let frames = calls.enumerate().filter_map(|(depth, (frame, scope, span))| {
            let routine = &program[scope.routine];
            if program[routine.class].is_built_in || (routine.name.is_empty() && depth > 0) {
                return None;
            }
            let in_scope = routine.locals.iter().zip(&scope.locals).filter(|(local, _)| {
                self.code.is_watched && local.scope.file == span.file && local.scope.range.contains(&span.range.start)
            });
            let object = thread.object_in(frame, scope.this);
            let class = object.map_or(routine.class, |object| self.class_of(object));
            let statics = self
                .code
                .statics
                .iter()
                .filter(|it| !program[**it].is_value && program.inherits(class, program[**it].class));
            let fields = program[class].fields.iter().filter(|_| object.is_some()).chain(statics);
            let separator = if routine.name.is_empty() { "" } else { "`" };
            Some(Frame {
                routine: format!("{}{separator}{}", program[routine.class].name, routine.name),
                span: span.clone(),
                locals: in_scope.filter_map(|(local, loc)| shown(&local.name, &thread.get(frame.base, *loc))).collect(),
                fields: fields
                    .filter_map(|field| shown(&program[*field].name, self.get(self.place(object, *field))))
                    .collect(),
            })
        });
        frames.take(FRAMES_SHOWN).collect()
    }
}
