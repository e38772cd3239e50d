//! Between the numbers that the outside sees and the fields of the objects.

use lockstep_ir::objects::{self, Binding, FieldId, Numeric, Program, QuoteId};
use lockstep_machine::{Machine, ObjectId, Place, Value};
use lockstep_model::{Role, Type};

use super::Compiled;
use crate::component::Result;

/// The object that holds a path's last field, and that field, if nothing on the way is missing. `visit` hears of each
/// place on the way, and the object that is there.
pub(super) fn follow(
    program: &Program,
    machine: &Machine,
    root: ObjectId,
    path: &[FieldId],
    visit: &mut dyn FnMut(Place, Option<ObjectId>),
) -> Option<(Option<ObjectId>, FieldId)> {
    let owner_of = |object: ObjectId, field: FieldId| match program[field].is_static {
        true => Some(None),
        false => program[machine.class_of(object)].fields.contains(&field).then_some(Some(object)),
    };
    let (&last, way) = path.split_last()?;
    let mut object = root;
    for &field in way {
        let place = machine.place(owner_of(object, field)?, field);
        let next = object_in(machine.get(place));
        visit(place, next);
        object = next?;
    }
    Some((owner_of(object, last)?, last))
}

#[inline]
pub(super) fn object_in(value: &Value) -> Option<ObjectId> {
    if let Value::Object(object) = value { Some(*object) } else { None }
}

/// How a field's values are numbers.
#[derive(Clone, Debug)]
pub(super) enum Codec {
    Number,
    Truth,
    /// A number that the outside sees as a truth value.
    Flag,
    Quotes(Vec<QuoteId>),
}

impl Codec {
    pub fn new(program: &Program, inner: &objects::Type, outer: &Type) -> Self {
        let quote = |ty: &objects::Type| if let objects::Type::Quote(quote) = ty { Some(*quote) } else { None };
        let members = program.alternatives(inner);
        match outer {
            Type::Enumeration(_) => Self::Quotes(members.into_iter().filter_map(quote).collect()),
            _ if members.contains(&&objects::Type::Bool) => Self::Truth,
            Type::Boolean => Self::Flag,
            _ => Self::Number,
        }
    }

    #[inline(always)]
    pub fn number(&self, value: &Value) -> Option<f64> {
        if let Value::Number(number) = value {
            // Adding zero turns -0 into 0, as the notation has only one zero.
            return Some(if matches!(self, Self::Flag) { f64::from(*number != 0.0) } else { number + 0.0 });
        }
        match (value, self) {
            (Value::Bool(truth), _) => Some(f64::from(*truth)),
            (Value::Quote(quote), Self::Quotes(all)) => all.iter().position(|it| it == quote).map(|at| at as f64 + 1.0),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn value(&self, number: f64) -> Value {
        match self {
            Self::Number | Self::Flag => Value::Number(number),
            Self::Truth => Value::Bool(number != 0.0),
            Self::Quotes(all) => all.get((number - 1.0) as usize).map_or(Value::Number(number), |it| Value::Quote(*it)),
        }
    }
}

/// A variable of the interface, where it lies at present.
#[derive(Clone, Debug)]
pub(super) struct Port {
    pub variable: usize,
    pub place: Place,
    pub owner: Option<ObjectId>,
    pub field: FieldId,
    pub codec: Codec,
    /// Whether a value from outside can break the field's type, or its object's invariant.
    is_narrow: bool,
}

impl Port {
    pub fn find(
        compiled: &Compiled,
        machine: &Machine,
        root: ObjectId,
        variable: usize,
        visit: &mut dyn FnMut(Place, Option<ObjectId>),
    ) -> Option<Self> {
        let (program, Binding::Field(path)) = (&*compiled.program, &compiled.bindings[variable]) else { return None };
        let (owner, field) = follow(program, machine, root, path, visit)?;
        let (inner, outer) = (&program[field].ty, &compiled.interface.variables[variable].ty);
        let is_wide = matches!(
            (inner, outer),
            (objects::Type::Bool | objects::Type::Number(Numeric::Real), _)
                | (objects::Type::Number(Numeric::Int), Type::Integer)
        );
        let has_invariant = owner.is_some_and(|owner| program[machine.class_of(owner)].invariant.is_some());
        let (place, codec) = (machine.place(owner, field), Codec::new(program, inner, outer));
        Some(Self { variable, place, owner, field, codec, is_narrow: has_invariant || !is_wide })
    }

    #[inline]
    pub fn read(&self, machine: &Machine, values: &mut [f64]) {
        if let Some(number) = self.codec.number(machine.get(self.place)) {
            values[self.variable] = number;
        }
    }

    #[inline(always)]
    pub fn write(&self, machine: &mut Machine, number: f64) {
        match self.codec {
            Codec::Number => machine.set_number(self.place, number),
            _ => machine.set(self.place, self.codec.value(number)),
        }
    }

    /// Fails unless what was written is legal.
    #[inline]
    pub fn check(&self, program: &Program, machine: &mut Machine) -> Result<()> {
        if self.is_narrow {
            let (value, field) = (machine.get(self.place).clone(), &program[self.field]);
            machine.check_type(&value, &field.ty, &field.span)?;
            self.owner.map_or(Ok(()), |owner| machine.check_invariant(owner))?;
        }
        Ok(())
    }
}

/// The ports and the watched states. They follow their paths, should the program put other objects there.
#[derive(Clone, Debug, Default)]
pub(super) struct Ports {
    /// The variables that are kept in step.
    wanted: Vec<usize>,
    pub inputs: Vec<Port>,
    pub has_narrow_input: bool,
    shown: Vec<Port>,
    /// The places on the way to them, outermost first, and what was there.
    hops: Vec<(Place, Option<ObjectId>)>,
    /// The variables that have never been found.
    pub missing: Vec<usize>,
}

impl Ports {
    pub fn new(compiled: &Compiled, watched: &[usize]) -> Self {
        let is_wanted = |&variable: &usize| {
            let declared = &compiled.interface.variables[variable];
            let is_port = matches!(declared.role, Role::Input | Role::Output);
            (is_port || (declared.role == Role::State && watched.binary_search(&variable).is_ok()))
                && declared.ty != Type::String
                && matches!(compiled.bindings[variable], Binding::Field(_))
        };
        let wanted: Vec<_> = (0..compiled.bindings.len()).filter(is_wanted).collect();
        Self { missing: wanted.clone(), wanted, ..Self::default() }
    }

    #[inline]
    pub fn have_moved(&self, machine: &Machine) -> bool {
        self.hops.iter().any(|(place, known)| object_in(machine.get(*place)) != *known)
    }

    #[cold]
    pub fn bind(&mut self, compiled: &Compiled, machine: &Machine, root: ObjectId) {
        let (mut hops, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
        (self.inputs, self.shown) = Default::default();
        for &variable in &self.wanted {
            let Binding::Field(path) = &compiled.bindings[variable] else { continue };
            let mut depth = 0;
            let mut visit = |place, object| {
                depth += 1;
                hops.extend(seen.insert(&path[..depth]).then_some((place, object)));
            };
            if let Some(port) = Port::find(compiled, machine, root, variable, &mut visit) {
                let is_input = compiled.interface.variables[variable].role == Role::Input;
                if is_input { &mut self.inputs } else { &mut self.shown }.push(port);
            }
        }
        let found = |ports: &[Port], variable: &usize| ports.binary_search_by_key(variable, |it| it.variable).is_ok();
        self.missing.retain(|variable| !found(&self.inputs, variable) && !found(&self.shown, variable));
        self.has_narrow_input = self.inputs.iter().any(|port| port.is_narrow);
        self.hops = hops;
    }

    #[inline(always)]
    pub fn write_inputs(&self, machine: &mut Machine, values: &[f64]) {
        for port in &self.inputs {
            port.write(machine, values[port.variable]);
        }
    }

    #[inline]
    pub fn publish(&self, machine: &Machine, values: &mut [f64]) {
        self.shown.iter().for_each(|port| port.read(machine, values));
    }
}
