//! From a checked program to a node: its variables, where they lie, and the order in which it starts.

mod effects;
mod linked;
mod marked;
mod order;
mod phases;

use std::collections::{BTreeMap, BTreeSet};

use lockstep_ir::objects::{
    self, Binding, ClassId, Expr, ExprKind, FieldId, Numeric, Path, Program, Routine, RoutineId, Statement, Target,
};
use lockstep_model::diagnostic::has_errors;
use lockstep_model::{Diagnostic, Interface, Role, Type, Value, Variable};

use super::ast::{self, Member, MemberKind, Node, TypeKind};
use super::classes::Classes;
use super::link::{Link, Use};
use super::marks::Note;
use super::root::Root;
use super::sources::Sources;
use effects::Effects;
use phases::Phases;

const PORTS: [&str; 4] = ["RealPort", "IntPort", "BoolPort", "StringPort"];

pub(super) struct Parts<'a> {
    pub sources: &'a Sources,
    pub classes: &'a Classes,
    pub root: &'a Root,
    pub link: Option<&'a Link>,
}

/// A variable of the interface.
struct Shown {
    variable: Variable,
    binding: Binding,
    /// The field that the source declares. With a port object, the binding goes on to its value.
    field: Option<FieldId>,
    /// Whether a mark or a link asks for it.
    is_asked_for: bool,
    /// Whether the model may assign to it, as it may to any but a marked input.
    is_writable: bool,
}

struct Builder<'a> {
    parts: &'a Parts<'a>,
    program: &'a mut Program,
    fields: BTreeMap<(ClassId, String), FieldId>,
    shown: Vec<Shown>,
    /// Whether types and members may be missing for errors that have been reported.
    is_broken: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
}

/// Where the definitions of parameters begin.
pub(super) fn parameters(classes: &Classes, link: Option<&Link>) -> BTreeSet<usize> {
    let Some(link) = link else {
        return classes.notes.iter().filter(|(_, it)| it.role == Some(Role::Parameter)).map(|(at, _)| *at).collect();
    };
    let lines = link.iter().filter(|line| line.kind == Use::Parameter);
    let members = lines.filter_map(|line| {
        let mut members = classes.members(classes.find(&line.path[0].text)?);
        members.find(|(_, member)| member.name() == Some(&line.path[1].text))
    });
    members.map(|(_, member)| member.at.start).collect()
}

/// A marked port that is declared without its object gets one.
pub(super) fn give_ports_objects(classes: &mut Classes) {
    for member in classes.all.iter_mut().flat_map(|class| &mut class.members) {
        if classes.notes.get(&member.at.start).is_some_and(|note| note.role == Some(Role::Input))
            && let MemberKind::Variable(ast::Declaration { ty, value: value @ None, .. }) = &mut member.kind
            && let TypeKind::Named(class) = &*ty.kind
            && PORTS.contains(&class.text.as_str())
        {
            *value = Some(Node::new(ty.at, ast::ExprKind::New(class.clone(), Vec::new())));
        }
    }
}

/// Completes `program.node`. `compiled` are the structural parameters.
pub(super) fn make(
    parts: &Parts<'_>,
    program: &mut Program,
    compiled: Vec<Variable>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Interface {
    let fields = program.fields.iter().zip(0..).map(|(it, id)| ((it.class, it.name.clone()), FieldId(id))).collect();
    let is_broken = has_errors(diagnostics);
    let mut builder = Builder { parts, program, fields, shown: Vec::new(), is_broken, diagnostics };
    parts.link.into_iter().flatten().for_each(|line| builder.link(line));
    builder.marks();
    builder.shown.extend(compiled.into_iter().map(|variable| Shown::new(variable, Binding::Compiled)));
    builder.refuse_clashes();

    let Builder { mut shown, .. } = builder;
    let effects = Effects::new(program);
    let statics = order::statics(program, &effects, diagnostics);
    let phases = Phases::new(program, &effects, &shown, &statics);
    let derived = phases.tune(&mut shown);
    phases.check(&mut shown, !is_broken && parts.link.is_none(), diagnostics);
    (program.node.statics, program.node.derived) = (statics, derived);
    program.node.bindings = shown.iter().map(|it| it.binding.clone()).collect();

    // The root that stands in for a system goes by the name of the entry's class, whose place it has.
    let at = parts.classes.all[parts.root.class].at;
    let class = parts.classes.all.iter().find(|class| class.at == at);
    Interface {
        name: class.map(|class| class.name.text.clone()).unwrap_or_default(),
        description: parts.classes.notes.get(&at.start).map(|note| note.description.clone()).unwrap_or_default(),
        variables: shown.into_iter().map(|it| it.variable).collect(),
        ..Interface::default()
    }
}

impl Shown {
    fn new(variable: Variable, binding: Binding) -> Self {
        Self { variable, binding, field: None, is_asked_for: true, is_writable: true }
    }
}

/// The one class that a value of this type is an object of, unless it is `nil`.
fn class_held(program: &Program, ty: &objects::Type) -> Option<ClassId> {
    let mut members = program.alternatives(ty);
    members.retain(|member| **member != objects::Type::Nil);
    if let [objects::Type::Object(class)] = members[..] { Some(*class) } else { None }
}

fn is_port(class: &objects::Class) -> bool {
    PORTS.contains(&class.name.as_str())
}

/// The field with the value of the port objects of this type.
fn port_value(program: &Program, ty: &objects::Type) -> Option<FieldId> {
    let class = class_held(program, ty)?;
    program[class]
        .fields
        .iter()
        .copied()
        .find(|&it| program[it].name == "value" && is_port(&program[program[it].class]))
}

fn literal(value: &ast::Expr) -> Option<Value> {
    use ast::ExprKind as E;
    match &*value.kind {
        E::Integer(number) | E::Real(number) => Some(Value::Real(*number)),
        E::Boolean(truth) => Some(Value::Boolean(*truth)),
        E::Text(text) | E::Quote(text) => Some(Value::Text(text.clone())),
        E::Unary("-", operand) => Some(Value::Real(-literal(operand)?.as_number()?)),
        E::New(class, arguments) if PORTS.contains(&class.text.as_str()) => literal(arguments.first()?),
        _ => None,
    }
}

impl<'a> Builder<'a> {
    fn error(&mut self, at: ast::At, message: impl Into<String>, hint: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(message).at(self.parts.sources.span(at)).hint(hint));
    }

    fn note(&self, member: &Member) -> Note {
        self.parts.classes.notes.get(&member.at.start).cloned().unwrap_or_default()
    }

    fn field_of(&self, class: usize, member: &Member) -> Option<FieldId> {
        let is_field = matches!(member.kind, MemberKind::Value(_) | MemberKind::Variable(_));
        let field = *self.fields.get(&(ClassId(class as u32), member.name().filter(|_| is_field)?.to_owned()))?;
        // A second definition of a name has no field.
        self.parts.sources.span(member.at).range.contains(&self.program[field].span.range.start).then_some(field)
    }

    fn routine_of(&self, class: usize, member: &Member) -> Option<RoutineId> {
        let MemberKind::Routine(routine) = &member.kind else { return None };
        let span = self.parts.sources.span(routine.name.at);
        let fits = |it: &Routine| it.class.index() == class && it.name == routine.name.text && it.span == span;
        self.program.routines.iter().position(fits).map(|index| RoutineId(index as u32))
    }

    /// Shows the field at the end of `path`, which `member` defines, unless no variable can have its type.
    fn describe(&self, name: String, role: Role, mut path: Path, member: &Member) -> Option<Shown> {
        let (program, field, note) = (&*self.program, *path.last()?, self.note(member));
        path.extend(port_value(program, &program[field].ty));
        let inner = &program[*path.last()?].ty;
        let is_unknown = self.is_broken && (*inner == objects::Type::Any || program.alternatives(inner).is_empty());
        let ty = program.outer_type(inner).or(is_unknown.then_some(Type::Real))?;
        let least = match program.unaliased(inner) {
            objects::Type::Number(Numeric::Nat1) => Some(1.0),
            objects::Type::Number(Numeric::Nat) => Some(0.0),
            _ => None,
        };
        let value = match &member.kind {
            MemberKind::Value(definition) => Some(&definition.value),
            MemberKind::Variable(variable) => variable.value.as_ref(),
            _ => None,
        };
        let start = value.and_then(literal).and_then(|value| match (&ty, value) {
            (Type::String, text @ Value::Text(_)) => Some(text),
            (_, value) => ty.number(&value).ok().map(|number| ty.value(number)),
        });
        let variable = Variable {
            description: note.description,
            unit: note.unit,
            min: note.min.or(least.filter(|_| role == Role::Parameter)),
            max: note.max,
            start,
            settable: role != Role::Constant,
            span: Some(program[field].span.clone()),
            ..Variable::new(name, ty, role)
        };
        Some(Shown { field: Some(field), ..Shown::new(variable, Binding::Field(path)) })
    }

    /// An input without a start value begins as the first value of its type.
    fn give_start(&mut self, shown: &mut Shown) {
        let Some(id) = shown.field.filter(|&id| self.program[id].initialiser.is_none()) else { return };
        let field = self.program[id].clone();
        let (first, start) = match (&shown.variable.ty, self.program.alternatives(&field.ty).first()) {
            (_, Some(objects::Type::Bool)) => (ExprKind::Bool(false), Value::Boolean(false)),
            (ty, Some(objects::Type::Number(kind))) => {
                let number = f64::from(*kind == Numeric::Nat1);
                (ExprKind::Number(number), ty.value(number))
            }
            (ty, Some(objects::Type::Quote(quote))) => (ExprKind::Quote(*quote), ty.value(1.0)),
            (Type::String, Some(objects::Type::Sequence { .. })) => (ExprKind::Text("".into()), Value::Text("".into())),
            _ => return,
        };
        let expr = |kind, ty| Expr { kind: Box::new(kind), ty, span: field.span.clone() };
        let variable = match field.is_static {
            true => objects::Variable::Static(id),
            false => objects::Variable::Field(expr(ExprKind::This, objects::Type::Object(field.class)), id),
        };
        let assign =
            Statement::Assign(Target { variable, path: Vec::new(), recheck: false }, expr(first, field.ty.clone()));
        self.program.fields[id.index()].initialiser = Some(RoutineId(self.program.routines.len() as u32));
        self.program.routines.push(Routine {
            class: field.class,
            is_static: field.is_static,
            body: vec![(assign, field.span.clone())],
            span: field.span,
            ..Routine::default()
        });
        shown.variable.start = Some(start);
    }

    fn event(&self, name: String, role: Role, routine: RoutineId, member: &Member) -> Variable {
        Variable {
            description: self.note(member).description,
            start: Some(Value::Integer(0)),
            span: Some(self.program[routine].span.clone()),
            ..Variable::new(name, Type::Event, role)
        }
    }

    /// What is shown unasked gives way, unless its own class has given its name away.
    fn refuse_clashes(&mut self) {
        let class = |shown: &Shown| shown.field.map(|field| self.program[field].class);
        let (mut firsts, mut hidden) = (BTreeMap::new(), BTreeSet::new());
        let all = || self.shown.iter().enumerate();
        for (index, shown) in
            all().filter(|(_, it)| it.is_asked_for).chain(all().rev().filter(|(_, it)| !it.is_asked_for))
        {
            let (earlier, first) = *firsts.entry(&shown.variable.name).or_insert((index, shown));
            if earlier != index && !shown.is_asked_for && (class(first) != class(shown) || self.parts.link.is_some()) {
                hidden.insert(index);
            } else if earlier != index {
                let [first, second] =
                    if earlier < index { [first, shown] } else { [shown, first] }.map(|it| &it.variable);
                let mut error = Diagnostic::error(format!("two variables are both shown as `{}`", first.name));
                error
                    .related
                    .extend(first.span.clone().filter(|_| second.span.is_some()).map(|it| (it, "the first".into())));
                let hint = if self.parts.link.is_some() { "rename one link" } else { "change the `name` in a mark" };
                self.diagnostics.push(error.at(second.span.clone().or(first.span.clone())).hint(hint));
            }
        }
        let mut index = 0..;
        self.shown.retain(|_| !index.next().is_some_and(|index| hidden.contains(&index)));
    }
}
