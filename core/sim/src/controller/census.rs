//! Which objects there are, and what to call them.

use std::collections::{BTreeSet, VecDeque};

use lockstep_ir::objects::{Binding, ClassId, FieldId, Path, Program};
use lockstep_machine::{Machine, ObjectId, Value, View};
use lockstep_model::{Role, Type, Variable, name};
use rustc_hash::FxHashSet;

use super::Compiled;
use super::ports::{Codec, Port, object_in};

/// Further states are left to the state view, which has no limit.
const MOST_VARIABLES: usize = 2000;
/// The longest name that is spelt as a way through other objects, so that a linked list's names stay short.
const LONGEST_NAME: usize = 100;

/// What has instance variables: an object, or a class with static ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Object(ObjectId),
    Class(ClassId),
}

pub(super) struct Found {
    pub holder: Holder,
    pub name: String,
    /// Its index among those found.
    pub parent: Option<usize>,
    /// If fields alone lead to it.
    path: Option<Path>,
}

impl Holder {
    pub fn class(self, machine: &Machine) -> ClassId {
        match self {
            Self::Object(object) => machine.class_of(object),
            Self::Class(class) => class,
        }
    }

    /// Each field with its owner. The static fields of the root's class count as the root's.
    pub fn fields(self, program: &Program, machine: &Machine, root: ObjectId) -> Vec<(Option<ObjectId>, FieldId)> {
        let class = self.class(machine);
        let mut fields = Vec::new();
        if self == Self::Class(class) || self == Self::Object(root) {
            let statics = (0..).map(FieldId).zip(&program.fields).filter(|(_, it)| it.is_static && it.class == class);
            fields.extend(statics.map(|(field, _)| (None, field)));
        }
        if let Self::Object(object) = self {
            fields.extend(program[class].fields.iter().map(|&field| (Some(object), field)));
        }
        fields
    }
}

/// Whether objects of this class are the built-in `name`, or inherit from it.
pub(super) fn is_built_in(program: &Program, class: ClassId, name: &str) -> bool {
    program[class].ancestors.iter().chain([&class]).any(|&it| program[it].is_built_in && program[it].name == name)
}

pub(super) fn is_hardware(program: &Program, class: ClassId) -> bool {
    is_built_in(program, class, "CPU") || is_built_in(program, class, "BUS")
}

/// What to call a field of a holder. A port stands for its value.
pub(super) fn field_name(program: &Program, holder: &str, field: FieldId) -> String {
    let field = &program[field];
    let is_port = program[field.class].is_built_in && is_built_in(program, field.class, "Port");
    if is_port { holder.to_owned() } else { name::join(holder, &field.name) }
}

/// All that can be reached, each by the shortest way: from the root, else from a class, else from a thread.
pub(super) fn take(program: &Program, machine: &Machine, root: ObjectId) -> Vec<Found> {
    let mut census = Census { program, machine, root, found: Vec::new(), seen: FxHashSet::default() };
    census.explore(Holder::Object(root), String::new(), Some(Path::new()));
    let with_statics: BTreeSet<_> = program.fields.iter().filter(|it| it.is_static).map(|it| it.class).collect();
    for class in with_statics.into_iter().filter(|&it| it != program.node.root && !program[it].is_built_in) {
        census.explore(Holder::Class(class), program[class].name.clone(), Some(Path::new()));
    }
    for object in machine.held() {
        census.explore(Holder::Object(object), census.numbered(object), None);
    }
    census.found
}

struct Census<'a> {
    program: &'a Program,
    machine: &'a Machine,
    root: ObjectId,
    found: Vec<Found>,
    seen: FxHashSet<Holder>,
}

impl Census<'_> {
    fn numbered(&self, object: ObjectId) -> String {
        format!("{}#{}", self.program[self.machine.class_of(object)].name, self.machine.serial(object))
    }

    fn explore(&mut self, holder: Holder, name: String, path: Option<Path>) {
        let mut open = VecDeque::from([Found { holder, name, parent: None, path }]);
        while let Some(next) = open.pop_front() {
            if !self.seen.insert(next.holder) {
                continue;
            }
            for (owner, field) in next.holder.fields(self.program, self.machine, self.root) {
                let value = self.machine.get(self.machine.place(owner, field));
                for (object, key) in self.objects_in(value) {
                    let way = key.map(|key| name::join(&next.name, &self.program[field].name) + &key);
                    let way = way.filter(|way| way.len() <= LONGEST_NAME);
                    let path = next.path.as_ref().filter(|_| way.is_some() && object_in(value).is_some());
                    open.push_back(Found {
                        holder: Holder::Object(object),
                        path: path.map(|path| path.iter().copied().chain([field]).collect()),
                        name: way.unwrap_or_else(|| self.numbered(object)),
                        parent: Some(self.found.len()),
                    });
                }
            }
            self.found.push(next);
        }
    }

    /// Each with what selects it from the value, if that is simple.
    fn objects_in(&self, value: &Value) -> Vec<(ObjectId, Option<String>)> {
        if let Some(object) = object_in(value) {
            return vec![(object, Some(String::new()))];
        }
        let mut all = Vec::new();
        value.each_object(&mut |object| all.push((object, None)));
        let keyed = match if all.is_empty() { View::Scalar } else { value.view() } {
            View::Sequence(elements) => (1..).map(|index| Value::Number(f64::from(index))).zip(elements).collect(),
            View::Map(pairs) => pairs,
            _ => Vec::new(),
        };
        let named = keyed.iter().filter_map(|(key, element)| {
            Some((object_in(element)?, Some(format!("({})", self.machine.spell(key, LONGEST_NAME)))))
        });
        named.chain(all).collect()
    }
}

/// Adds to the interface what an initialised machine shows.
pub(super) fn complete(compiled: &mut Compiled, machine: &Machine, root: ObjectId) {
    let program = compiled.program.clone();
    let start_of = |value: &Value, codec: &Codec, ty: &Type| match ty {
        Type::String => value.as_text().map(lockstep_model::Value::Text),
        _ => codec.number(value).map(|number| ty.value(number)),
    };
    let mut bound = BTreeSet::new();
    for variable in 0..compiled.bindings.len() {
        if let Some(port) = Port::find(compiled, machine, root, variable, &mut |_, _| {}) {
            bound.insert((port.owner, port.field));
            let declared = &mut compiled.interface.variables[variable];
            declared.start = start_of(machine.get(port.place), &port.codec, &declared.ty).or(declared.start.take());
        }
    }
    let mut taken: BTreeSet<_> = compiled.interface.variables.iter().map(|it| it.name.clone()).collect();
    for Found { holder, name, path, .. } in take(&program, machine, root) {
        let Some(path) = path.filter(|_| !is_hardware(&program, holder.class(machine))) else { continue };
        for (owner, id) in holder.fields(&program, machine, root) {
            let field = &program[id];
            let Some(ty) = program.outer_type(&field.ty).filter(|ty| *ty != Type::String) else { continue };
            let start = start_of(machine.get(machine.place(owner, id)), &Codec::new(&program, &field.ty, &ty), &ty);
            if field.is_value || start.is_none() || bound.contains(&(owner, id)) || taken.len() >= MOST_VARIABLES {
                continue;
            }
            let mut name = field_name(&program, &name, id);
            while !taken.insert(name.clone()) {
                name.push('\'');
            }
            let span = Some(field.span.clone());
            compiled.interface.variables.push(Variable {
                start,
                settable: true,
                span,
                ..Variable::new(name, ty, Role::State)
            });
            compiled.bindings.push(Binding::Field(path.iter().copied().chain([id]).collect()));
        }
    }
}
