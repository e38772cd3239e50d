//! Values and instance variables: their roles, their start values and the order in which they get them.

use lockstep_ir::VariableId;
use lockstep_ir::procedures::{Place, ProcedureId, Start};
use lockstep_model::{Diagnostic, Role, Variable};

use super::{Access, Checker, Field, SCALARS, Symbol, names_in};
use crate::vdm::ast::{Expr, ExprKind, Member, MemberKind, Name, PatternKind, Type, TypeKind};
use crate::vdm::marks::{Note, Notes};
use crate::vdm::typed::{Base, Held, Numeric, StepKind, Term, Ty};

/// What the source says of the field with the same index.
pub(super) struct Declared<'a> {
    name: Name,
    port_class: Option<&'a str>,
    value: Option<&'a Expr>,
}

pub(super) fn port_type(class: &str) -> Option<Ty> {
    match class {
        "RealPort" => Some(Ty::REAL),
        "IntPort" => Some(Ty::INT),
        "BoolPort" => Some(Ty::BOOL),
        _ => None,
    }
}

impl Checker<'_> {
    pub(super) fn declare_fields<'a>(&mut self, members: &'a [Member], notes: &Notes) -> Vec<Declared<'a>> {
        let mut declared = Vec::new();
        for member in members {
            let (name, ty, value) = match &member.kind {
                MemberKind::Variable(variable) => (variable.name.clone(), Some(&variable.ty), variable.value.as_ref()),
                MemberKind::Value(definition) => {
                    let name = |text: &str| Name { class: None, text: text.to_owned(), at: definition.pattern.at };
                    let PatternKind::Name(text) = &*definition.pattern.kind else {
                        self.refuse(definition.pattern.at, "values defined by a pattern", SCALARS);
                        names_in(&definition.pattern)
                            .into_iter()
                            .for_each(|text| _ = self.define(&name(text), Symbol::Broken));
                        continue;
                    };
                    (name(text), definition.ty.as_ref(), Some(&definition.value))
                }
                _ => continue,
            };
            if !self.define(&name, Symbol::Field(self.fields.len())) {
                continue;
            }
            let port_class = match (ty.map(|ty| &*ty.kind), value.map(|value| &*value.kind)) {
                (Some(TypeKind::Named(class)), _) | (None, Some(ExprKind::New(class, _))) => Some(class.text.as_str()),
                _ => None,
            };
            let port_class = port_class.filter(|class| port_type(class).is_some() && !self.types.contains_key(*class));
            let field = Declared { name, port_class, value };
            let note = notes.get(&member.at.start).cloned().unwrap_or_default();
            self.declare_field(&field, ty, matches!(member.kind, MemberKind::Value(_)), note);
            declared.push(field);
        }
        declared
    }

    fn declare_field(&mut self, field: &Declared<'_>, ty: Option<&Type>, is_value: bool, note: Note) {
        let role = match note.role {
            None | Some(Role::State) if is_value => Role::Constant,
            role => role.unwrap_or(Role::State),
        };
        if role == Role::Parameter && !is_value {
            self.error(note.mark, "a parameter cannot be an instance variable", "define it under `values`, with `=`");
        } else if matches!(role, Role::Input | Role::Output) && is_value {
            self.error(note.mark, "a port cannot be a value", "define it under `instance variables`, with `:=`");
        }
        let name = note.name.unwrap_or_else(|| field.name.text.clone());
        if let Some(first) = self.fields.iter().find(|other| other.variable.name == name) {
            let mut error = Diagnostic::error(format!("two variables are both shown as `{name}`"));
            error.related.extend(first.variable.span.clone().map(|span| (span, "the first".to_owned())));
            self.report(field.name.at, error.hint("change the `name` in a mark"));
        }
        let ty = field.port_class.and_then(port_type).or_else(|| ty.map(|ty| self.ty(ty)));
        let least = ty.as_ref().and_then(|ty| ty.numeric().least());
        let variable = Variable {
            description: note.description,
            unit: note.unit,
            min: note.min.or(least.filter(|_| role == Role::Parameter)),
            max: note.max,
            settable: role != Role::Constant,
            tunable: role == Role::Parameter,
            span: Some(self.span(field.name.at)),
            ..Variable::new(name, ty.as_ref().unwrap_or(&Ty::UNKNOWN).lowered(), role)
        };
        let may_be_undefined = field.value.is_none() && role != Role::Input;
        self.fields.push(Field { variable, ty, is_value, is_port: field.port_class.is_some(), may_be_undefined });
    }

    pub(super) fn starts(&mut self, fields: &[Declared<'_>]) -> Vec<Start> {
        let values: Vec<_> = fields.iter().map(|_| self.reserve()).collect();
        let start = |checker: &mut Self, &index: &usize| checker.start_value(index, &fields[index], values[index]);
        let circular = self.settle((0..fields.len()).collect(), start);
        for &index in &circular {
            self.fields[index].ty.get_or_insert(Ty::UNKNOWN);
        }
        // With every type settled they can be checked, and the circle shows when they are put in order.
        self.settle(circular, start);
        let starts = fields.iter().zip(values).enumerate().map(|(index, (field, value))| Start {
            variable: VariableId(index as u32),
            value: (!self.fields[index].may_be_undefined).then_some(value),
            check: self.outside_check(index, field),
        });
        starts.collect()
    }

    fn start_value(&mut self, index: usize, field: &Declared<'_>, id: ProcedureId) {
        let Field { ref ty, is_value, variable: Variable { role, .. }, .. } = self.fields[index];
        let (ty, at) = (ty.clone(), field.value.map_or(field.name.at, |value| value.at));
        let (access, what) = if is_value { (Access::Values, "a value") } else { (Access::ReadState, "a start value") };
        self.begin("", at, access, what);
        let value = match (field.port_class, field.value) {
            (Some(class), Some(value)) => self.port_argument(class, value),
            (_, value) => value,
        };
        let value = match (value, ty) {
            (Some(value), Some(ty)) => self.expect(value, &ty),
            (Some(value), None) => self.expr(value),
            (None, ty) => {
                let ty = ty.unwrap_or(Ty::UNKNOWN);
                let first = matches!(ty.base, Base::Quotes(_) | Base::Number(Numeric::Nat1));
                Term::constant(f64::from(first), ty, at)
            }
        };
        if !self.blocked && self.fields[index].ty.is_none() {
            // Nothing in `gain = 2` says that a slider must stay with whole numbers above zero.
            let widens = role == Role::Parameter && matches!(value.ty.base, Base::Number(_));
            let ty = if widens { Ty::REAL } else { value.ty.clone() };
            self.fields[index].variable.ty = ty.lowered();
            self.fields[index].ty = Some(ty);
        }
        self.finish_with(id, value);
    }

    /// The start value in `new RealPort(1.0)`.
    fn port_argument<'e>(&mut self, class: &str, value: &'e Expr) -> Option<&'e Expr> {
        match &*value.kind {
            ExprKind::New(made, arguments) if made.text == class && arguments.len() <= 1 => return arguments.first(),
            ExprKind::Error => return Some(value),
            _ => {}
        }
        let hint = format!("write `new {class}(start)`, or `new {class}()`");
        self.error(value.at, format!("expected a new `{class}`"), hint);
        None
    }

    /// Checks a value from a wire or a setting, which is known to be of the interface's type only.
    fn outside_check(&mut self, index: usize, field: &Declared<'_>) -> ProcedureId {
        let (id, ty) = (self.reserve(), self.fields[index].ty.clone().unwrap_or(Ty::UNKNOWN));
        self.begin("", field.name.at, Access::ReadState, "a start value");
        let outside = Ty::of(if ty.numeric() < Numeric::Int { Base::Number(Numeric::Int) } else { ty.base.clone() });
        let held = Held { place: Place::Variable(VariableId(index as u32)), ty: outside, at: field.name.at };
        if held.ty != ty {
            let value = self.coerce(held.read(), &ty);
            self.scope.routine.body = vec![(StepKind::Assign(self.local("", ty, held.at).place, value), held.at)];
        }
        self.finish(id)
    }

    pub(super) fn in_order_of_need(&mut self, starts: Vec<Start>) -> Vec<Start> {
        let needs: Vec<_> =
            starts.iter().map(|start| self.effects_of(start.value.into_iter().chain([start.check])).reads).collect();
        let (mut ordered, mut done) = (Vec::new(), vec![false; starts.len()]);
        let stuck = self.settle((0..starts.len()).collect(), |checker, &index| {
            checker.blocked = needs[index].iter().any(|&need| !done[need]);
            if !checker.blocked {
                done[index] = true;
                ordered.push(starts[index].clone());
            }
        });
        // Following needs from anything that is stuck leads into a circle.
        let next = |index: &usize| needs[*index].iter().copied().find(|&need| !done[need]);
        if let Some(first) = std::iter::successors(stuck.iter().min().copied(), next).nth(stuck.len()) {
            let mut circle = vec![first];
            circle.extend(std::iter::successors(next(&first), next).take_while(|&index| index != first));
            circle.sort_unstable();
            let variable = |index: usize| &self.fields[index].variable;
            let mut error = Diagnostic::error(format!("the value of `{}` depends on itself", variable(circle[0]).name));
            let others = circle[1..].iter().take(8).map(|&index| variable(index));
            error
                .related
                .extend(others.filter_map(|other| Some((other.span.clone()?, format!("through `{}`", other.name)))));
            self.errors.push(error.at(variable(circle[0]).span.clone()).hint("give one of them a value of its own"));
        }
        ordered
    }
}
