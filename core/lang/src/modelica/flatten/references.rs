//! Names of components with their subscripts, and the values that they stand for.

use std::rc::Rc;

use lockstep_ir::{Expr, VariableId};
use lockstep_model::Diagnostic;

use super::lookup::Found;
use super::tree::{Content, MemberId, Memo, NodeId, Variability};
use super::value::{Item, Record, Ty, Value};
use super::{Fallible, Flattener, Stop};
use crate::modelica::ast::{self, ExprKind, Place, Reference, split};

/// One element of what a name stands for.
#[derive(Clone, Debug)]
pub enum Target {
    /// An element of a simple component.
    Cell(MemberId, usize),
    Node(NodeId),
    /// One of several, by a position from 1 that is known only during the run.
    Choice(Expr, Vec<Self>),
}

#[derive(Default)]
pub struct Selection {
    pub dims: Vec<usize>,
    pub targets: Vec<Target>,
    /// Of a simple component.
    pub ty: Option<Ty>,
    /// The components along the name, by way of the first element of each.
    pub path: Vec<MemberId>,
    /// Whether it passes a conditional component that is not there.
    pub absent: bool,
}

/// What a name is looked up for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Value,
    Connection,
    /// The size alone.
    Shape,
    /// All that an assignment to it could change.
    Extent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tense {
    /// As the statements so far have left it.
    Present,
    /// The variable itself.
    Declared,
    Previous,
}

/// What is left of a name once its classes have been passed.
pub enum Start<'a> {
    Value(Value),
    /// With the identifiers that follow, and its own position among them all.
    Component(MemberId, &'a str, usize),
    Class(MemberId),
}

impl<'a> Flattener<'a> {
    fn loop_variable(&mut self, reference: &'a Reference) -> Fallible<Option<Value>> {
        let ((first, mut rest), place) = (split(&reference.name.text), reference.name.place);
        let found = self.cx.iterators.iter().rev().find(|it| it.0 == first && it.1 == self.cx.mode.scope);
        let Some(mut value) = found.map(|it| it.2.clone()) else { return Ok(None) };
        for position in 0.. {
            value = self.subscripted(value, reference.subscripts_at(position), place)?;
            if rest.is_empty() {
                break;
            }
            let (field, after) = split(rest);
            let found = match (&value.ty, &value.items[..]) {
                (Ty::Record(record), [Item::Record(fields)]) => {
                    record.fields.iter().zip(fields).find(|it| it.0 == field)
                }
                _ => None,
            };
            let Some((_, found)) = found else {
                return self.error(place, format!("`{first}` has no `{field}`"), "check the name");
            };
            (value, rest) = (found.clone(), after);
        }
        Ok(Some(value))
    }

    pub(super) fn start(&mut self, reference: &'a Reference) -> Fallible<Start<'a>> {
        let (name, place) = (&reference.name, reference.name.place);
        if let Some(value) = self.loop_variable(reference)? {
            return Ok(Start::Value(value));
        }
        let Some(Found { mut member, mut own, mut rest }) = self.find(name, false)? else {
            let kind = self.nodes[self.scopes[self.cx.mode.scope].node].kind;
            return match name.text.as_str() {
                "time" if matches!(kind, "model" | "block" | "class") && reference.subscripts.is_empty() => {
                    Ok(Start::Value(Value::scalar(Ty::Real, Expr::Time)))
                }
                "time" => self.error(place, format!("`time` is not known in a {kind}"), "pass it in from a model"),
                "pi" => self.error(place, "`pi` is not declared", "write `Modelica.Constants.pi`"),
                text => self.unknown(name, &["time"], &format!("declare it, as in `Real {text};`")),
            };
        };
        let mut position = 0;
        while self.members[member].component().is_none() {
            if !reference.subscripts_at(position).is_empty() {
                return self.error(
                    place,
                    format!("the class `{}` cannot have subscripts", self.members[member].name),
                    "remove them",
                );
            }
            if rest.is_empty() {
                return Ok(Start::Class(member));
            }
            if let Some(Ty::Enumeration(literals)) = self.simple_type(member)? {
                let Some(&(_, number)) = literals.iter().find(|(literal, _)| literal == rest) else {
                    let error = Diagnostic::error(format!("`{}` has no `{rest}`", self.members[member].name));
                    return self.fail(place, error.suggest(rest, literals.iter().map(|it| &it.0)));
                };
                return Ok(Start::Value(Value::scalar(Ty::Enumeration(literals), Expr::Number(number as f64))));
            }
            let (next, after) = split(rest);
            (member, own, rest, position) = (self.inside_class(member, next, place)?, false, after, position + 1);
        }
        if !own && !self.members[member].has("constant") {
            let message = format!("`{}` belongs to another class, and is not a constant", self.members[member].name);
            return self.error(place, message, "declare it in this class, and give it its value by a modification");
        }
        Ok(Start::Component(member, rest, position))
    }

    pub(super) fn reference(&mut self, reference: &'a Reference, tense: Tense) -> Fallible<Value> {
        let place = reference.name.place;
        match self.start(reference)? {
            Start::Value(value) => Ok(value),
            Start::Class(class) if self.resolve(class)?.kind == "function" => {
                self.refuse(place, "functions as arguments are", "call the function by its name")
            }
            Start::Class(_) => {
                self.error(place, format!("`{}` is a class, and not a value", reference.name.text), "name a variable")
            }
            Start::Component(member, rest, position) => {
                let selection = self.descend(member, rest, position, reference, Purpose::Value)?;
                self.warn_if_unassigned(&selection, place)?;
                self.read(selection, tense, place)
            }
        }
    }

    /// The components that an expression names.
    pub(super) fn select(&mut self, expr: &'a ast::Expr, purpose: Purpose) -> Fallible<Option<Selection>> {
        let ExprKind::Reference(reference) = &expr.kind else { return Ok(None) };
        let Start::Component(member, rest, position) = self.start(reference)? else { return Ok(None) };
        self.descend(member, rest, position, reference, purpose).map(Some)
    }

    pub(super) fn descend(
        &mut self,
        id: MemberId,
        rest: &str,
        position: usize,
        reference: &'a Reference,
        purpose: Purpose,
    ) -> Fallible<Selection> {
        let (place, name, instance) = (reference.name.place, self.members[id].name, self.instance(id)?);
        if purpose != Purpose::Connection {
            self.unconditional(id, place)?;
        }
        let ty = match &instance.content {
            Content::Absent => return Ok(Selection { absent: true, ..Selection::default() }),
            Content::Simple(..) if !rest.is_empty() => {
                return self.error(
                    place,
                    format!("`{name}` has no `{}`", split(rest).0),
                    "a variable has no parts to name",
                );
            }
            Content::Simple(ty, _) => Some(ty.clone()),
            Content::Nodes(_) => None,
        };
        let sizes = self.cx.store.get(&id).map_or(&instance.dims, |value| &value.dims).clone();
        let mut subscripts = reference.subscripts_at(position);
        if purpose == Purpose::Extent
            && (ty.is_some() || !subscripts.iter().all(|it| matches!(it.kind, ExprKind::Integer(_))))
        {
            subscripts = &[];
        }
        if purpose == Purpose::Shape && subscripts.is_empty() && rest.is_empty() {
            return Ok(Selection { dims: sizes, ty, path: vec![id], ..Selection::default() });
        }
        if purpose == Purpose::Extent && ty.is_some() {
            return Ok(Selection { targets: vec![Target::Cell(id, 0)], ..Selection::default() });
        }
        let (dims, located) = self.subscripts(&sizes, &instance.indices, subscripts, place)?;
        let mut whole = Selection { dims, ty, path: vec![id], ..Selection::default() };
        let mut inner_dims = None;
        let mut visit = |it: &mut Self, offset: usize| -> Fallible<Vec<Target>> {
            let Some(&node) = instance.nodes().get(offset) else { return Ok(vec![Target::Cell(id, offset)]) };
            if rest.is_empty() {
                return Ok(vec![Target::Node(node)]);
            }
            let (next, after) = split(rest);
            let member = it.inside(node, next, place)?;
            if it.members[member].component().is_none() {
                return it.error(
                    place,
                    format!("`{next}` is a class, so it cannot be reached through `{name}`"),
                    "use the name of the class",
                );
            }
            let inner = it.descend(member, after, position + 1, reference, purpose)?;
            whole.absent |= inner.absent;
            if inner_dims.is_none() {
                whole.path.extend(inner.path);
                whole.ty = inner.ty;
            }
            if *inner_dims.get_or_insert_with(|| inner.dims.clone()) != inner.dims && purpose != Purpose::Extent {
                return it.error(
                    place,
                    format!("the elements of `{name}` differ in the size of `{next}`"),
                    "name one element",
                );
            }
            Ok(inner.targets)
        };
        let mut targets = Vec::with_capacity(located.len());
        for target in located {
            targets.extend(self.spread(target, &mut visit)?);
        }
        whole.dims.extend(inner_dims.unwrap_or_default());
        Ok(Selection { targets, ..whole })
    }

    pub(super) fn unconditional(&self, id: MemberId, place: Place) -> Fallible<()> {
        if self.members[id].component().is_none_or(|it| it.condition.is_none()) {
            return Ok(());
        }
        let message = format!("`{}` is conditional, so it can only be modified and connected", self.members[id].name);
        self.error(place, message, "connect it to a connector that is always there, and use that")
    }

    /// Replaces each offset by the targets that it leads to.
    fn spread(
        &mut self,
        target: Target,
        visit: &mut impl FnMut(&mut Self, usize) -> Fallible<Vec<Target>>,
    ) -> Fallible<Vec<Target>> {
        match target {
            Target::Cell(_, offset) | Target::Node(offset) => visit(self, offset),
            Target::Choice(index, options) => {
                let options = options.into_iter().map(|it| self.spread(it, visit)).collect::<Fallible<Vec<_>>>()?;
                let choice = |at: usize| {
                    Target::Choice(index.clone(), options.iter().filter_map(|it| it.get(at).cloned()).collect())
                };
                Ok((0..options.first().map_or(0, Vec::len)).map(choice).collect())
            }
        }
    }

    pub(super) fn varying_text<T>(&self, place: Place) -> Fallible<T> {
        self.refuse(place, "strings and sizes that change during the run are", "use an enumeration, or a parameter")
    }

    pub(super) fn read(&mut self, selection: Selection, tense: Tense, place: Place) -> Fallible<Value> {
        let mut ty = selection.ty;
        let mut leaf = |it: &mut Self, target: &Target| match *target {
            Target::Cell(id, offset) => it.cell(id, offset, tense, place),
            Target::Node(node) => {
                let record = it.record(node, tense, place)?;
                ty = Some(record.ty);
                record.items.into_iter().next().ok_or(Stop::Reported)
            }
            Target::Choice(..) => Err(Stop::Reported),
        };
        let items = selection.targets.iter().map(|it| self.fetch(it, place, &mut leaf)).collect::<Fallible<_>>()?;
        Ok(Value { ty: ty.unwrap_or(Ty::Real), dims: selection.dims, items })
    }

    /// Modelica gives no value to a variable of a function that is read before any assignment.
    fn warn_if_unassigned(&mut self, selection: &Selection, place: Place) -> Fallible<()> {
        if let ([id], Some(_), false) = (&selection.path[..], &selection.ty, selection.targets.is_empty())
            && !self.members[*id].assigned
            && self.cx.store.contains_key(id)
            && self.instance(*id)?.traits.local
        {
            let message = format!("`{}` may be read before it is given a value, and is 0 then", self.members[*id].name);
            self.warn(self.span_in(self.cx.mode.scope, place), message, "give it a value in its declaration");
        }
        Ok(())
    }

    /// All the elements of a component.
    pub(super) fn whole(&mut self, id: MemberId) -> Fallible<Selection> {
        let instance = self.instance(id)?;
        let dims = self.cx.store.get(&id).map_or(&instance.dims, |value| &value.dims).clone();
        let (ty, targets) = match &instance.content {
            Content::Simple(ty, _) => {
                (Some(ty.clone()), (0..dims.iter().product()).map(|at| Target::Cell(id, at)).collect())
            }
            _ => (None, instance.nodes().iter().map(|&node| Target::Node(node)).collect()),
        };
        let absent = matches!(instance.content, Content::Absent);
        Ok(Selection { dims: if absent { vec![0] } else { dims }, targets, ty, path: vec![id], absent })
    }

    pub(super) fn record_type(&mut self, node: NodeId) -> Rc<Record> {
        let (members, node) = (&self.members, &mut self.nodes[node]);
        let describe = || {
            let mut fields: Vec<_> = node.components.iter().map(|&id| members[id].name.to_owned()).collect();
            fields.sort_unstable();
            Rc::new(Record { name: node.class.to_owned(), fields })
        };
        node.record.get_or_insert_with(describe).clone()
    }

    pub(super) fn record(&mut self, node: NodeId, tense: Tense, place: Place) -> Fallible<Value> {
        if let kind @ ("model" | "block") = self.nodes[node].kind {
            let name = self.nodes[node].prefix.trim_end_matches('.');
            return self.error(
                place,
                format!("`{name}` is a {kind}, and has no value"),
                format!("name one of its variables, as in `{name}.y`"),
            );
        }
        let (record, mut fields) = (self.record_type(node), Vec::new());
        for field in &record.fields {
            let selection = self.whole(self.nodes[node].names[field.as_str()])?;
            self.spend(selection.targets.len(), place)?;
            fields.push(self.read(selection, tense, place)?);
        }
        Ok(Value::single(Ty::Record(record), Item::Record(fields)))
    }

    pub(super) fn cell(&mut self, id: MemberId, offset: usize, tense: Tense, place: Place) -> Fallible<Item> {
        let instance = self.instance(id)?;
        if let Some(value) = self.cx.store.get(&id).filter(|_| tense == Tense::Present || instance.traits.local) {
            return Ok(value.items[offset].clone());
        }
        let Content::Simple(ty, Some(first)) = &instance.content else {
            let Some(value) = self.bind(id)? else {
                return self.refuse(
                    place,
                    "String variables without a value in their declaration are",
                    "write `parameter String s = \"text\"`",
                );
            };
            return Ok(value.items[offset].clone());
        };
        let variable = VariableId(first.0 + offset as u32);
        Ok(Item::Scalar(match self.scalars[variable.index()].variability {
            // The elements of a constant may be defined by each other.
            Variability::Constant if matches!(self.members[id].bound, Memo::Busy) => Expr::Variable(variable),
            Variability::Constant => ty.literal(self.value_of(variable, place)?),
            Variability::Discrete | Variability::Continuous if tense == Tense::Previous => Expr::Previous(variable),
            _ => Expr::Variable(variable),
        }))
    }
}
