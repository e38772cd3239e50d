//! The objects of one controller node, and what their instance variables held at any time of a run.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use lockstep_model::{Span, Time, Type};
use rustc_hash::FxHashMap;

use crate::observation::{self, Change, Observations, Shown, Slot};
use crate::series::Series;

/// How many objects are passed over at once where all of them are gone.
const BLOCK: u32 = 256;
/// An object whose variables changed less often than this, all told, counts as short-lived once it is gone.
const FEW_CHANGES: usize = 1000;
/// Roughly the bytes of each, with its allocations and its entries in maps, and without its text.
const OBJECT_BYTES: usize = 256;
const VARIABLE_BYTES: usize = 384;
const CHANGE_BYTES: usize = 18;
const TEXT_BYTES: usize = 56;

/// What is no number is kept as a quiet NaN, with its kind in the high half and an object's or a text's number in the
/// low one. So a change takes two words, and a history is drawn as it is.
const UNDEFINED: u64 = 0x7FF8_0001;
const OBJECT: u64 = 0x7FF8_0002;
const TEXT: u64 = 0x7FF8_0003;

fn packed(kind: u64, number: u32) -> f64 {
    f64::from_bits(kind << 32 | u64::from(number))
}

/// Objects and variables go by the numbers that they have in [`Observations`].
#[derive(Clone, Debug, Default)]
pub struct States {
    lanes: Vec<String>,
    objects: BTreeMap<u32, Object>,
    variables: FxHashMap<u32, Variable>,
    announced: (u32, u32),
    /// For each block of objects: how many are not gone, and when the last one went.
    blocks: Vec<(u32, Time)>,
    scalars: FxHashMap<Arc<str>, u32>,
    /// By name. Objects of one class share theirs.
    declarations: FxHashMap<String, Vec<Arc<Declaration>>>,
    memory: usize,
    /// The variables whose texts have been replaced, and the short-lived objects that are gone.
    old_texts: Expendable,
    old_objects: Expendable,
}

/// What may be forgotten, the oldest first: since when it is a thing of the past, its number and its bytes.
#[derive(Clone, Debug, Default)]
struct Expendable {
    queue: VecDeque<(Time, u32, u32)>,
    bytes: usize,
    forgotten_until: Option<Time>,
}

impl Expendable {
    fn push(&mut self, time: Time, number: u32, bytes: usize) {
        self.queue.push_back((time, number, bytes as u32));
        self.bytes += bytes;
    }

    fn pop_beyond(&mut self, budget: usize) -> Option<(u32, usize)> {
        let (time, number, bytes) = self.queue.pop_front_if(|_| self.bytes > budget)?;
        self.bytes -= bytes as usize;
        self.forgotten_until = self.forgotten_until.max(Some(time));
        Some((number, bytes as usize))
    }
}

#[derive(Clone, Debug)]
pub struct Object {
    pub name: Box<str>,
    pub class: Box<str>,
    pub parent: Option<u32>,
    pub lane: u32,
    /// It ends at [`Time::NEVER`] until the object is gone.
    pub life: Range<Time>,
    pub slots: Vec<u32>,
}

#[derive(Debug, PartialEq)]
pub struct Declaration {
    pub name: String,
    pub declared: String,
    /// A scalar has one.
    pub ty: Option<Type>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub object: u32,
    pub path: Arc<str>,
    pub declaration: Arc<Declaration>,
    times: Vec<Time>,
    series: Series,
    texts: VecDeque<Box<str>>,
    forgotten_texts: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Held<'a> {
    Undefined,
    Number(f64),
    Object(u32),
    Text(&'a str),
    /// A text that is no longer kept.
    Forgotten,
}

impl Variable {
    fn count_until(&self, time: Time) -> usize {
        self.times.partition_point(|&known| known <= time)
    }

    /// The value after the instant `time`.
    pub fn at(&self, time: Time) -> Held<'_> {
        let Some(index) = self.count_until(time).checked_sub(1) else { return Held::Undefined };
        let value = self.series.values()[index];
        match (value.to_bits() >> 32, value.to_bits() as u32) {
            (UNDEFINED, _) => Held::Undefined,
            (OBJECT, object) => Held::Object(object),
            (TEXT, text) => (text.checked_sub(self.forgotten_texts))
                .map_or(Held::Forgotten, |kept| Held::Text(&self.texts[kept as usize])),
            _ => Held::Number(value),
        }
    }

    /// When it got the value that it has after the instant `time`.
    pub fn since(&self, time: Time) -> Option<Time> {
        Some(self.times[self.count_until(time).checked_sub(1)?])
    }

    pub fn change_before(&self, time: Time) -> Option<Time> {
        self.since(time - Time::TICK)
    }

    pub fn change_after(&self, time: Time) -> Option<Time> {
        self.times.get(self.count_until(time)).copied()
    }

    /// Without its texts.
    fn bytes(&self) -> usize {
        VARIABLE_BYTES + self.path.len() + CHANGE_BYTES * self.times.len()
    }
}

impl States {
    pub fn append(&mut self, news: &Observations) {
        self.lanes.extend(news.lanes.iter().map(|lane| lane.name.clone()));
        news.objects.iter().for_each(|object| self.add_object(object));
        news.slots.iter().for_each(|slot| self.add_variable(slot));
        news.changes.iter().for_each(|change| self.change(change));
        news.gone.iter().for_each(|&(time, object)| self.end(object, time));
    }

    fn add_object(&mut self, observation::Object { name, class, parent, lane, since }: &observation::Object) {
        let number = self.announced.0;
        self.announced.0 += 1;
        self.blocks.resize((number / BLOCK) as usize + 1, (0, *since));
        self.blocks[(number / BLOCK) as usize].0 += 1;
        self.memory += OBJECT_BYTES + name.len();
        let (name, class, life) = (name.as_str().into(), class.as_str().into(), *since..Time::NEVER);
        self.objects.insert(number, Object { name, class, parent: *parent, lane: *lane, life, slots: Vec::new() });
    }

    fn add_variable(&mut self, slot: &Slot) {
        let number = self.announced.1;
        self.announced.1 += 1;
        let Some(object) = self.objects.get_mut(&slot.object) else { return };
        object.slots.push(number);
        let Slot { name, declared, ty, span, path, .. } = slot.clone();
        let known = self.declarations.entry(name.clone()).or_default();
        let declaration = Declaration { name, declared, ty, span };
        let index = known.iter().position(|it| **it == declaration).unwrap_or(known.len());
        known.extend((index == known.len()).then(|| Arc::new(declaration)));
        let (path, declaration) = (Arc::<str>::from(path), known[index].clone());
        self.scalars.extend(declaration.ty.as_ref().map(|_| (path.clone(), number)));
        let (times, series, texts) = Default::default();
        let variable = Variable { object: slot.object, path, declaration, times, series, texts, forgotten_texts: 0 };
        self.memory += variable.bytes();
        self.variables.insert(number, variable);
    }

    fn change(&mut self, Change { time, slot, value }: &Change) {
        let Some(variable) = self.variables.get_mut(slot) else { return };
        let last = variable.series.values().last().map(|last| last.to_bits());
        let last_text = variable.texts.back().filter(|_| last.is_some_and(|last| last >> 32 == TEXT));
        let number = match value {
            Shown::Undefined => packed(UNDEFINED, 0),
            Shown::Number(number) => *number,
            Shown::Object(object) => packed(OBJECT, *object),
            Shown::Text(text) if last_text == Some(text) => return,
            Shown::Text(_) => packed(TEXT, variable.forgotten_texts + variable.texts.len() as u32),
        };
        if last.unwrap_or(UNDEFINED << 32) == number.to_bits() {
            return;
        }
        last_text.inspect(|text| self.old_texts.push(*time, *slot, TEXT_BYTES + text.len()));
        if let Shown::Text(text) = value {
            self.memory += TEXT_BYTES + text.len();
            variable.texts.push_back(text.clone());
        }
        self.memory += CHANGE_BYTES;
        variable.times.push(*time);
        variable.series.push(number);
    }

    fn end(&mut self, number: u32, time: Time) {
        let Some(object) = self.objects.get_mut(&number).filter(|it| it.life.end == Time::NEVER) else { return };
        object.life.end = time;
        let block = &mut self.blocks[(number / BLOCK) as usize];
        *block = (block.0 - 1, block.1.max(time));
        let variables = || object.slots.iter().map(|slot| (*slot, &self.variables[slot]));
        for (slot, variable) in variables() {
            if let Held::Text(text) = variable.at(Time::NEVER) {
                self.old_texts.push(time, slot, TEXT_BYTES + text.len());
            }
        }
        if variables().map(|(_, it)| it.times.len()).sum::<usize>() < FEW_CHANGES {
            let bytes = OBJECT_BYTES + object.name.len() + variables().map(|(_, it)| it.bytes()).sum::<usize>();
            self.old_objects.push(time, number, bytes);
        }
    }

    /// Forgets the oldest texts, and the oldest short-lived objects, until each kind fits into `budget` bytes. What
    /// holds at the end of the run so far is always kept.
    pub fn keep_within(&mut self, budget: usize) {
        while let Some((slot, bytes)) = self.old_texts.pop_beyond(budget) {
            self.memory -= bytes;
            if let Some(variable) = self.variables.get_mut(&slot) {
                variable.texts.pop_front();
                variable.forgotten_texts += 1;
            }
        }
        while let Some((object, bytes)) = self.old_objects.pop_beyond(budget) {
            self.memory -= bytes;
            for slot in self.objects.remove(&object).into_iter().flat_map(|object| object.slots) {
                self.variables.remove(&slot).inspect(|variable| _ = self.scalars.remove(&variable.path));
            }
        }
    }

    /// Before this time, some texts are [`Held::Forgotten`].
    pub fn texts_kept_from(&self) -> Option<Time> {
        self.old_texts.forgotten_until
    }

    /// Before this time, some short-lived objects are missing.
    pub fn objects_kept_from(&self) -> Option<Time> {
        self.old_objects.forgotten_until
    }

    /// Roughly the bytes that it holds.
    pub fn memory(&self) -> usize {
        self.memory + size_of_val(&self.blocks[..])
    }

    /// The objects that exist after the instant `time`, in the order in which they came.
    pub fn objects_at(&self, time: Time) -> impl Iterator<Item = (u32, &Object)> {
        let blocks = (0..).zip(&self.blocks).filter(move |(_, (left, last_end))| *left > 0 || *last_end > time);
        let objects = blocks.flat_map(|(block, _)| self.objects.range(block * BLOCK..(block + 1) * BLOCK));
        let made = objects.take_while(move |(_, object)| object.life.start <= time);
        made.filter(move |(_, object)| time < object.life.end).map(|(number, object)| (*number, object))
    }

    pub fn object(&self, number: u32) -> Option<&Object> {
        self.objects.get(&number)
    }

    pub fn variable(&self, slot: u32) -> Option<&Variable> {
        self.variables.get(&slot)
    }

    /// The name of the object's CPU, unless that is the virtual one.
    pub fn cpu_of(&self, object: &Object) -> Option<&str> {
        self.lanes.get(object.lane as usize).filter(|_| object.lane > 0).map(String::as_str)
    }

    pub(crate) fn find_scalar(&self, path: &str) -> Option<u32> {
        self.scalars.get(path).copied()
    }

    pub(crate) fn number_at(&self, slot: u32, time: Time) -> Option<f64> {
        let variable = self.variable(slot)?;
        let exists = self.object(variable.object)?.life.contains(&time);
        if let (Held::Number(number), true) = (variable.at(time), exists) { Some(number) } else { None }
    }

    /// Steps from its first value to the end of its object, or to `reached`.
    pub(crate) fn outline(&self, slot: u32, reached: Time, view: Range<Time>, pixels: usize) -> Vec<[f64; 2]> {
        let Some(it) = self.variable(slot) else { return Vec::new() };
        let end = self.object(it.object).map_or(reached, |object| object.life.end.min(reached));
        it.series.outline(|index| it.times[index], |time| it.count_until(time), Some(end), view, pixels)
    }
}
