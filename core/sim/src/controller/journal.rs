//! What every object holds, as changes from one instant to the next.

use std::collections::BTreeMap;

use lockstep_machine::{Machine, ObjectId, Place, Value};
use lockstep_model::{Time, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Compiled;
use super::census::{self, Found, Holder};
use super::hardware::Hardware;
use super::ports::{Codec, Port};
use crate::observation::{Change, Object, Observations, Shown, Slot};

/// A variable is spelt at length until it has taken `ALLOWANCE` bytes, so that one that is both long and restless does
/// not hold up the run.
const LONG_TEXT: usize = 100_000;
const SHORT_TEXT: usize = 2000;
const ALLOWANCE: usize = 16 << 20;

/// An object's serial number, or a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Identity {
    Object(u64),
    Class(u32),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Journal {
    numbers: FxHashMap<Identity, u32>,
    /// By number.
    tracked: BTreeMap<u32, Tracked>,
    /// The names that objects have had, but for those with a serial number.
    names: FxHashSet<String>,
    held: Vec<ObjectId>,
    objects: u32,
    slots: u32,
    pub news: Observations,
}

#[derive(Clone, Debug)]
struct Tracked {
    identity: Identity,
    cells: Vec<Cell>,
}

#[derive(Clone, Debug)]
struct Cell {
    slot: u32,
    place: Place,
    codec: Option<Codec>,
    /// What was last told.
    known: Option<Value>,
    spelt: usize,
}

/// The running program, as far as a journal needs it.
pub(super) struct Scene<'a> {
    pub compiled: &'a Compiled,
    pub machine: &'a Machine,
    pub hardware: &'a Hardware,
    pub root: ObjectId,
    pub now: Time,
}

impl Scene<'_> {
    fn identity(&self, holder: Holder) -> Identity {
        match holder {
            Holder::Object(object) => Identity::Object(self.machine.serial(object)),
            Holder::Class(class) => Identity::Class(class.0),
        }
    }
}

fn has_objects(value: &Value) -> bool {
    let mut found = false;
    value.each_object(&mut |_| found = true);
    found
}

impl Cell {
    fn has_changed(&self, machine: &Machine) -> bool {
        self.known.as_ref().is_none_or(|known| !known.is_identical(machine.get(self.place)))
    }
}

impl Journal {
    /// Notes what has changed. It has to come between any job and the next collection, which frees places.
    pub fn update(&mut self, scene: &Scene<'_>) {
        let Scene { machine, now, .. } = *scene;
        let is_rewired = |cell: &Cell| {
            !matches!(machine.get(cell.place), Value::Number(_) | Value::Bool(_) if cell.codec.is_some())
                && cell.has_changed(machine)
                && cell.known.iter().chain([machine.get(cell.place)]).any(has_objects)
        };
        let held = machine.held();
        if self.objects == 0 || held != self.held || self.tracked.values().flat_map(|it| &it.cells).any(is_rewired) {
            self.held = held;
            self.survey(scene);
        }
        for cell in self.tracked.values_mut().flat_map(|it| &mut it.cells).filter(|cell| cell.has_changed(machine)) {
            let value = machine.get(cell.place);
            let shown = match value {
                Value::Undefined => Some(Shown::Undefined),
                Value::Object(object) => {
                    self.numbers.get(&scene.identity(Holder::Object(*object))).map(|it| Shown::Object(*it))
                }
                _ => cell.codec.as_ref().and_then(|codec| codec.number(value)).map(Shown::Number),
            };
            let shown = shown.unwrap_or_else(|| {
                let text = machine.spell(value, if cell.spelt < ALLOWANCE { LONG_TEXT } else { SHORT_TEXT });
                cell.spelt += text.len();
                Shown::Text(text.into())
            });
            self.news.changes.push(Change { time: now, slot: cell.slot, value: shown });
            cell.known = Some(value.clone());
        }
    }

    /// Announces the objects that are new, and those that are gone.
    fn survey(&mut self, scene: &Scene<'_>) {
        let program = &*scene.compiled.program;
        let found = census::take(program, scene.machine, scene.root);
        let alive: FxHashSet<_> = found.iter().map(|it| scene.identity(it.holder)).collect();
        for (number, gone) in self.tracked.extract_if(.., |_, tracked| !alive.contains(&tracked.identity)) {
            self.numbers.remove(&gone.identity);
            self.news.gone.push((scene.now, number));
        }
        let ports = (0..scene.compiled.bindings.len()).filter(|_| self.objects == 0);
        let ports = ports
            .filter_map(|variable| Port::find(scene.compiled, scene.machine, scene.root, variable, &mut |_, _| {}));
        let ports: BTreeMap<_, _> = ports.map(|port| ((port.owner, port.field), port.variable)).collect();
        for Found { holder, name, parent, .. } in &found {
            let (identity, class) = (scene.identity(*holder), holder.class(scene.machine));
            if self.numbers.contains_key(&identity) || census::is_hardware(program, class) {
                continue;
            }
            let mut fields = holder.fields(program, scene.machine, scene.root);
            fields.retain(|&(_, field)| !program[field].is_value);
            let (number, cpu, name) = match *holder {
                Holder::Class(_) if fields.is_empty() => continue,
                Holder::Class(_) => (self.objects, None, name.clone()),
                Holder::Object(object) => {
                    (self.objects, scene.machine.cpu_of(object), self.unique(name, object, scene))
                }
            };
            let mut cells = Vec::new();
            for (owner, id) in fields {
                let (field, place) = (&program[id], scene.machine.place(owner, id));
                if matches!(scene.machine.get(place), Value::Object(it) if census::is_hardware(program, scene.machine.class_of(*it)))
                {
                    continue;
                }
                let shown_as = ports.get(&(owner, id)).map(|&variable| &scene.compiled.interface.variables[variable]);
                let ty = shown_as.map(|it| it.ty.clone()).or_else(|| scalar_type(scene.compiled, &field.ty));
                let ty = ty.filter(|ty| *ty != Type::String);
                let codec = ty.as_ref().map(|ty| Codec::new(program, &field.ty, ty));
                cells.push(Cell { slot: self.slots, place, codec, known: None, spelt: 0 });
                self.slots += 1;
                self.news.slots.push(Slot {
                    object: number,
                    name: field.name.clone(),
                    path: shown_as.map_or_else(|| census::field_name(program, &name, id), |it| it.name.clone()),
                    declared: program.spell(&field.ty),
                    ty,
                    span: field.span.clone(),
                });
            }
            self.news.objects.push(Object {
                name,
                class: program[class].name.clone(),
                parent: parent.and_then(|parent| self.numbers.get(&scene.identity(found[parent].holder))).copied(),
                lane: scene.hardware.lane_of(cpu) as u32,
                since: scene.now,
            });
            self.numbers.insert(identity, number);
            self.tracked.insert(number, Tracked { identity, cells });
            self.objects += 1;
        }
    }

    /// An object that takes another's place gets its serial number as well.
    fn unique(&mut self, name: &str, object: ObjectId, scene: &Scene<'_>) -> String {
        let is_first = name.contains('#') || self.names.insert(name.to_owned());
        if is_first { name.to_owned() } else { format!("{name}#{}", scene.machine.serial(object)) }
    }
}

/// The type of the numbers in a field that is a scalar, or an optional one.
fn scalar_type(compiled: &Compiled, ty: &lockstep_ir::objects::Type) -> Option<Type> {
    use lockstep_ir::objects::Type as Inner;
    let members = compiled.program.alternatives(ty).into_iter().filter(|member| **member != Inner::Nil);
    compiled.program.outer_type(&Inner::Union(members.cloned().collect()))
}
