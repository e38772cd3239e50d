//! Subscripts: slices, `end`, and those that are known only during the run.

use lockstep_ir::equations::{Outcome, Piece};
use lockstep_ir::{Binary, Expr};
use lockstep_model::Type;

use super::references::Target;
use super::value::{Item, Ty, Value, a_shape, positions};
use super::{Fallible, Flattener, Stop, terms};
use crate::modelica::ast::{self, ExprKind, Place};

/// The position in one dimension, from 0.
#[derive(Clone)]
enum Position {
    At(usize),
    Varying(Expr),
}

/// The cells are offsets, and name no member.
fn locate(dims: &[usize], positions: &[&Position], offset: usize) -> Target {
    let Some((position, rest)) = positions.split_first() else { return Target::Cell(0, offset) };
    let at = |at: usize| locate(&dims[1..], rest, offset * dims[0] + at);
    match position {
        Position::At(position) => at(*position),
        Position::Varying(index) => Target::Choice(index.clone(), (0..dims[0]).map(at).collect()),
    }
}

/// A balanced tree of comparisons. The first of the items has the position `first`.
fn search(index: &Expr, mut items: Vec<Item>, first: usize) -> Option<Item> {
    if items.len() <= 1 {
        return items.pop();
    }
    let upper = items.split_off(items.len() / 2);
    let middle = first + items.len();
    let is_lower = terms::quiet(terms::binary(Binary::Less, index.clone(), terms::whole(middle)));
    Item::choose(&is_lower, search(index, items, first)?, search(index, upper, middle)?)
}

impl<'a> Flattener<'a> {
    /// The size of the selected part of an array, and the offsets of its elements.
    pub(super) fn subscripts(
        &mut self,
        sizes: &[usize],
        types: &[Ty],
        subscripts: &'a [ast::Expr],
        place: Place,
    ) -> Fallible<(Vec<usize>, Vec<Target>)> {
        if subscripts.len() > sizes.len() {
            let message = format!("there are too many subscripts for {}", a_shape(sizes));
            return self.error(subscripts[sizes.len()].place, message, "give at most one for each dimension");
        }
        let (mut dims, mut axes, mut cost) = (Vec::new(), Vec::new(), 1_usize);
        for (at, &size) in sizes.iter().enumerate() {
            let Some(subscript) = subscripts.get(at).filter(|it| it.kind != ExprKind::All) else {
                dims.push(size);
                axes.push((0..size).map(Position::At).collect::<Vec<_>>());
                continue;
            };
            let ty = types.get(at).unwrap_or(&Ty::Integer);
            self.cx.ends.push(Value::scalar(ty.clone(), if size == 0 { terms::whole(0) } else { ty.index(size - 1) }));
            let value = self.expression(subscript);
            self.cx.ends.pop();
            let value = value?;
            if value.dims.len() > 1 {
                return self.error(subscript.place, "a subscript must be a scalar or a vector", "use `vector(…)`");
            }
            // The type of a dimension is known only for a component.
            let fits = if types.is_empty() {
                matches!(value.ty, Ty::Integer | Ty::Boolean | Ty::Enumeration(_))
            } else {
                value.ty == *ty
            };
            if !fits {
                return self.mismatch(subscript.place, ty, &value.ty);
            }
            dims.extend(&value.dims);
            let (ty, mut axis) = (value.ty.clone(), Vec::new());
            for index in value.exprs() {
                axis.push(self.position(index, &ty, size, subscript.place)?);
            }
            cost = cost.saturating_mul(if axis.iter().any(|it| matches!(it, Position::Varying(_))) { size } else { 1 });
            axes.push(axis);
        }
        let lengths: Vec<_> = axes.iter().map(Vec::len).collect();
        let count = self.room(&lengths, place)?;
        self.spend(count.saturating_mul(cost - 1).saturating_mul(5), place)?;
        let target = |offset| {
            let chosen: Vec<_> =
                positions(&lengths, offset).into_iter().zip(&axes).map(|(at, axis)| &axis[at]).collect();
            locate(sizes, &chosen, 0)
        };
        Ok((dims, (0..count).map(target).collect()))
    }

    fn position(&mut self, index: Expr, ty: &Ty, size: usize, place: Place) -> Fallible<Position> {
        let mut index = if *ty == Ty::Boolean { terms::choose(index, terms::whole(2), terms::whole(1)) } else { index };
        let mut value = self.settled(&index);
        if value.is_none() && !self.cx.mode.in_function && self.is_knowable(&index) {
            value = Some(self.known(&index, place, "a subscript")?);
        }
        // A statement that would fail may never be reached.
        let is_avoidable = self.cx.mode.in_algorithm && !self.cx.guards.is_empty();
        match value {
            Some(value) if (1.0..=size as f64).contains(&value) => return Ok(Position::At(value as usize - 1)),
            _ if size > 0 && (value.is_none() || is_avoidable) => {}
            _ => {
                let subscript = value.map_or_else(String::new, |value| format!(" {value}"));
                return self.error(
                    place,
                    format!("the subscript{subscript} is outside a dimension of size {size}"),
                    "subscripts count from 1",
                );
            }
        }
        index = self.share(index, &Ty::Integer, size + 2, place)?;
        let beyond = |operator, bound| terms::quiet(terms::binary(operator, index.clone(), terms::whole(bound)));
        let outside = terms::or(beyond(Binary::Less, 1), beyond(Binary::Greater, size));
        let text = Piece::Text(format!(" is outside a dimension of size {size}"));
        let message = vec![Piece::Text("the subscript ".into()), Piece::Value(index.clone(), Type::Integer), text];
        self.check(outside, Outcome::Violation, message, place);
        Ok(if value.is_some() { Position::At(0) } else { Position::Varying(index) })
    }

    pub(super) fn subscripted(&mut self, value: Value, subscripts: &'a [ast::Expr], place: Place) -> Fallible<Value> {
        if subscripts.is_empty() {
            return Ok(value);
        }
        let (dims, targets) = self.subscripts(&value.dims, &[], subscripts, place)?;
        let mut cell = |_: &mut Self, target: &Target| match target {
            Target::Cell(_, offset) => Ok(value.items[*offset].clone()),
            _ => Err(Stop::Reported),
        };
        let items = targets.iter().map(|target| self.fetch(target, place, &mut cell)).collect::<Fallible<_>>()?;
        Ok(Value { ty: value.ty.clone(), dims, items })
    }

    pub(super) fn fetch(
        &mut self,
        target: &Target,
        place: Place,
        leaf: &mut impl FnMut(&mut Self, &Target) -> Fallible<Item>,
    ) -> Fallible<Item> {
        let Target::Choice(index, options) = target else { return leaf(self, target) };
        let items = options.iter().map(|option| self.fetch(option, place, leaf)).collect::<Fallible<_>>()?;
        search(index, items, 1).map_or_else(|| self.varying_text(place), Ok)
    }
}
