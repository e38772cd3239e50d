//! Modifications. They are never merged: an element has a list of layers, and the outermost that speaks is heard.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::rc::Rc;

use lockstep_model::Span;

use super::tree::{Element, MemberId, ScopeId};
use super::value::{Item, Ty, Value, a_shape};
use super::{Fallible, Flattener, error_at};
use crate::modelica::ast::{self, Argument, ArgumentKind, Definition, ExprKind, Place, Prefixes, split};

#[derive(Clone, Debug)]
pub enum Bound<'a> {
    Written(&'a ast::Expr),
    /// The argument of a call.
    Given(Rc<Value>),
}

/// A step from the value of a modification towards the part that one element gets.
#[derive(Clone, Copy, Debug)]
pub enum Pick<'a> {
    Index { position: usize, size: usize },
    Field(&'a str),
}

/// What one modification says about one element.
#[derive(Clone, Debug, Default)]
pub struct Layer<'a> {
    pub scope: ScopeId,
    pub place: Place,
    /// The rest of a dotted name, if the layer is about something inside the element.
    pub path: &'a str,
    pub arguments: &'a [Argument],
    pub value: Option<Bound<'a>>,
    pub replacement: Option<(Element<'a>, &'a Prefixes)>,
    pub picks: Vec<Pick<'a>>,
    pub is_final: bool,
    /// How many leading dimensions of the element were added after this was written, and so do not split it.
    pub unsplit: usize,
    /// How many components it has reached into. From 2 on, protected elements are closed to it.
    pub reach: usize,
    /// Where the whole modification begins.
    pub origin: usize,
}

impl<'a> Layer<'a> {
    pub fn new(scope: ScopeId, place: Place, arguments: &'a [Argument]) -> Self {
        Self { scope, place, arguments, origin: place.start, ..Self::default() }
    }

    pub fn has_value(&self) -> bool {
        self.path.is_empty() && self.value.is_some()
    }

    /// Whether it comes from the value of a whole record.
    fn is_field(&self) -> bool {
        self.picks.iter().any(|pick| matches!(pick, Pick::Field(_)))
    }

    pub fn value_place(&self) -> Place {
        if let Some(Bound::Written(expr)) = self.value { expr.place } else { self.place }
    }

    pub fn under(&self, dimensions: usize) -> Self {
        Self { unsplit: self.unsplit + dimensions, ..self.clone() }
    }

    /// For one element of an array.
    pub fn element(&self, dims: &[usize], positions: &[usize]) -> Self {
        let mut layer = Self { unsplit: 0, ..self.clone() };
        let picks = positions.iter().zip(dims).skip(self.unsplit);
        layer.picks.extend(picks.map(|(&position, &size)| Pick::Index { position, size }));
        layer
    }

    /// Whether both say the same.
    pub fn agrees(&self, other: &Self) -> bool {
        let written = |layer: &Self| if let Some(Bound::Written(expr)) = layer.value { Some(expr) } else { None };
        (self.path, self.arguments, written(self)) == (other.path, other.arguments, written(other))
    }
}

/// The layer that gives the value, unless that is `break`.
pub fn valued<'l, 'a>(layers: &'l [Layer<'a>]) -> Option<&'l Layer<'a>> {
    let removes = |layer: &&Layer| matches!(layer.value, Some(Bound::Written(ast::Expr { kind: ExprKind::Break, .. })));
    layers.iter().find(|layer| layer.has_value()).filter(|layer| !removes(layer))
}

/// The layers of an element, sorted by the names inside it. Each has the rank of the layer that it came from.
#[derive(Default)]
pub struct Table<'a> {
    pub named: BTreeMap<&'a str, Vec<(usize, Layer<'a>)>>,
    /// The value of the whole record.
    whole: Option<(usize, Layer<'a>)>,
}

impl<'a> Table<'a> {
    pub fn layers(&self, name: &'a str, takes_field: bool) -> Vec<Layer<'a>> {
        let mut layers = self.named.get(name).cloned().unwrap_or_default();
        if let Some((rank, whole)) = self.whole.as_ref().filter(|_| takes_field) {
            let mut field = Layer { arguments: &[], is_final: false, ..whole.clone() };
            field.picks.push(Pick::Field(name));
            layers.insert(layers.partition_point(|(other, _)| other < rank), (*rank, field));
        }
        layers.into_iter().map(|(_, layer)| layer).collect()
    }
}

/// A declaration or a redeclaration.
#[derive(Clone, Copy)]
pub struct Declaration<'a> {
    pub element: Element<'a>,
    pub prefixes: &'a Prefixes,
    pub scope: ScopeId,
}

impl<'a> Flattener<'a> {
    pub(super) fn layer_span(&self, layer: &Layer) -> Span {
        self.span_in(layer.scope, layer.place)
    }

    pub(super) fn table(&self, layers: &[Layer<'a>]) -> Fallible<Table<'a>> {
        let mut table = Table::default();
        for (rank, layer) in layers.iter().enumerate() {
            let mut add = |name: &'a str, inner: Layer<'a>| {
                let (first, path) = split(name);
                table.named.entry(first).or_default().push((rank, Layer { path, reach: layer.reach + 1, ..inner }));
            };
            if !layer.path.is_empty() {
                add(layer.path, layer.clone());
                continue;
            }
            for argument in layer.arguments {
                let picks = if argument.prefixes.has("each") { Vec::new() } else { layer.picks.clone() };
                let (scope, origin, is_final) = (layer.scope, layer.origin, argument.prefixes.has("final"));
                let inner = Layer { scope, origin, picks, is_final, ..Layer::default() };
                let element = match &argument.kind {
                    ArgumentKind::Modify(name, modification) => {
                        let (arguments, value) = (&modification.arguments, modification.value.as_ref());
                        add(
                            &name.text,
                            Layer { place: name.place, arguments, value: value.map(Bound::Written), ..inner },
                        );
                        continue;
                    }
                    ArgumentKind::Class(class) => Element::Class(class),
                    ArgumentKind::Component(component) => Element::Component(component),
                    ArgumentKind::Break(_) => {
                        let message = "leaving out inherited elements with `break` is not supported";
                        return error_at(self.span_in(scope, argument.place), message, "split the base class in two");
                    }
                };
                let (name, replacement) = (element.name(), Some((element, &argument.prefixes)));
                add(&name.text, Layer { place: name.place, replacement, picks: Vec::new(), ..inner });
            }
            if layer.has_value() && table.whole.is_none() {
                table.whole = Some((rank, layer.clone()));
            }
        }
        Ok(table)
    }

    /// Refuses what is given twice in one modification, and the modification of what is final.
    pub(super) fn check_layers(&self, name: &str, layers: &[Layer]) -> Fallible<()> {
        for (at, inner) in layers.iter().enumerate().filter(|(_, layer)| !layer.is_field()) {
            for outer in layers[..at].iter().filter(|layer| !layer.is_field()) {
                let together = (outer.scope, outer.origin) == (inner.scope, inner.origin);
                let twice =
                    (outer.has_value() && inner.has_value()) || outer.replacement.and(inner.replacement).is_some();
                if together && twice {
                    return error_at(
                        self.layer_span(inner),
                        format!("`{name}` is given twice"),
                        "keep one of the values",
                    );
                }
                let modifies = outer.value.is_some() || outer.replacement.is_some() || !outer.arguments.is_empty();
                if !together && modifies && inner.is_final && inner.path.is_empty() {
                    let message = format!("`{name}` is final, but is modified");
                    return error_at(self.layer_span(outer), message, "remove this modification, or `final`");
                }
            }
        }
        Ok(())
    }

    /// The declarations of a member, from the one in force to the original, and the layers that apply to it.
    pub(super) fn declarations(&self, id: MemberId) -> Fallible<(Vec<Declaration<'a>>, Vec<Layer<'a>>)> {
        let member = &self.members[id];
        let mut given = member.layers.clone();
        given.extend(member.element.map(|element| Layer {
            replacement: Some((element, element.prefixes())),
            is_final: member.has("final"),
            ..Layer::new(member.scope, member.place(), &[])
        }));
        self.check_layers(member.name, &given)?;
        let (mut declarations, mut layers, count) = (Vec::new(), Vec::new(), given.len());
        for (at, layer) in given.into_iter().enumerate() {
            let Some((element, prefixes)) = layer.replacement else {
                layers.push(layer);
                continue;
            };
            // The modifications of the original stay in force unless it has a constraining class.
            let stays = at + 1 == count && element.constraint().is_none();
            let own = Layer { replacement: None, origin: layer.place.start, ..layer };
            match element {
                Element::Component(component) if declarations.is_empty() || stays => {
                    let ast::Modification { arguments, value } = &component.modification;
                    layers.push(Layer {
                        arguments,
                        value: value.as_ref().map(Bound::Written),
                        reach: 1,
                        ..own.clone()
                    });
                }
                Element::Class(ast::Class { definition: Definition::Short { base, .. }, .. })
                    if stays || declarations.is_empty() =>
                {
                    layers.push(Layer::new(own.scope, base.name.place, &base.arguments));
                }
                _ => {}
            }
            layers.extend(element.constraint().map(|it| Layer::new(own.scope, it.name.place, &it.arguments)));
            declarations.push(Declaration { element, prefixes, scope: own.scope });
        }
        Ok((declarations, layers))
    }

    /// The part of a layer's value that falls to its element. With `lenient`, a scalar serves a whole array.
    pub(super) fn layer_value(&mut self, layer: &Layer<'a>, lenient: bool) -> Fallible<Value> {
        let whole = match &layer.value {
            Some(Bound::Given(value)) => value.clone(),
            Some(Bound::Written(expr)) => {
                let (key, keep) = ((std::ptr::from_ref(*expr), layer.scope), !self.cx.mode.in_function);
                match self.shared.get(&key).filter(|_| keep) {
                    Some(value) => value.clone(),
                    None => {
                        let value = self.within(layer.scope, |it| it.expression(expr))?;
                        if layer.picks.is_empty() {
                            return Ok(value);
                        }
                        let value = Rc::new(value);
                        self.shared.extend(keep.then(|| (key, value.clone())));
                        value
                    }
                }
            }
            None => return error_at(self.layer_span(layer), "expected a value", "write `name = …`"),
        };
        let span = |it: &Self| it.span_in(layer.scope, layer.value_place());
        let mut value = Cow::Borrowed(&*whole);
        for pick in &layer.picks {
            value = match (*pick, &value.ty, &value.items[..]) {
                (Pick::Index { position, size }, ..) if value.dims.first() == Some(&size) => {
                    Cow::Owned(value.row(position))
                }
                (Pick::Index { .. }, ..) if lenient && value.dims.is_empty() => {
                    self.warn_of_each(span(self));
                    continue;
                }
                (Pick::Index { size, .. }, ..) => {
                    let message =
                        format!("expected a value for each of {size} elements, found {}", a_shape(&value.dims));
                    return error_at(span(self), message, "to give them all one value, use `each` or `fill`");
                }
                (Pick::Field(name), Ty::Record(record), [Item::Record(fields)]) if value.dims.is_empty() => {
                    let Some(at) = record.fields.iter().position(|field| field == name) else {
                        let message = format!("the record `{}` has no `{name}`", record.name);
                        return error_at(span(self), message, "use a record of the same class");
                    };
                    Cow::Owned(fields[at].clone())
                }
                (Pick::Field(_), ty, _) => {
                    let found = if value.dims.is_empty() { ty.a() } else { a_shape(&value.dims) };
                    let hint = "give its elements their values, as in `r(x = 1)`";
                    return error_at(span(self), format!("expected a record, found {found}"), hint);
                }
            };
        }
        Ok(value.into_owned())
    }

    pub(super) fn warn_of_each(&mut self, span: Span) {
        self.warn(span, "one value is given for all the elements of an array".into(), "put `each` before the name");
    }
}
