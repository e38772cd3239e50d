//! Array constructors, and the built-in functions on whole arrays.

use lockstep_ir::equations::algebra::negate;
use lockstep_ir::{Binary, Expr};
use lockstep_model::value::LARGEST_INTEGER;

use super::references::{Purpose, Start};
use super::tree::Memo;
use super::value::{Ty, Value, a_shape, positions};
use super::{Fallible, Flattener, terms};
use crate::modelica::ast::{self, Arguments, ExprKind, Place};

pub fn diagonal(ty: Ty, entries: Vec<Expr>) -> Value {
    let size = entries.len();
    let entry = |at: usize| if at / size == at % size { entries[at / size].clone() } else { terms::whole(0) };
    Value::new(ty, vec![size, size], (0..size * size).map(entry))
}

/// An array of the elements of `source` at the offsets that `from` gives for each position.
fn rearrange(source: &Value, dims: Vec<usize>, from: impl Fn(&[usize]) -> usize) -> Value {
    let items = (0..dims.iter().product()).map(|at| source.items[from(&positions(&dims, at))].clone()).collect();
    Value { ty: source.ty.clone(), dims, items }
}

impl<'a> Flattener<'a> {
    pub(super) fn array(&mut self, given: &'a Arguments, place: Place) -> Fallible<Value> {
        match &given.positional[..] {
            [body] if !given.indices.is_empty() && given.named.is_empty() => self.comprehension(body, &given.indices),
            [_, ..] if given.indices.is_empty() && given.named.is_empty() => {
                let rows = given.positional.iter().map(|it| self.expression(it)).collect::<Fallible<_>>()?;
                self.stack(rows, place)
            }
            _ => self.error(
                place,
                "expected the elements of an array",
                "write `{1, 2}`, or `fill(0, 0)` for an empty one",
            ),
        }
    }

    /// Makes values of one size the elements of a new first dimension.
    pub(super) fn stack(&mut self, mut rows: Vec<Value>, place: Place) -> Fallible<Value> {
        if let Some(other) = rows.iter().find(|row| row.dims != rows[0].dims) {
            return self.misfit(place, &rows[0].dims, &other.dims);
        }
        rows.iter_mut().for_each(|row| row.dims.insert(0, 1));
        self.concatenate(0, rows, place)
    }

    fn concatenate(&mut self, axis: usize, parts: Vec<Value>, place: Place) -> Fallible<Value> {
        let (mut ty, mut dims) =
            (parts.iter().find(|it| !it.items.is_empty()).unwrap_or(&parts[0]).ty.clone(), parts[0].dims.clone());
        let mut length = 0;
        for part in &parts {
            let agrees =
                part.dims.len() == dims.len() && (0..dims.len()).all(|at| at == axis || part.dims[at] == dims[at]);
            if !agrees || axis >= dims.len() {
                let message = format!(
                    "{} cannot be joined to {} along dimension {}",
                    a_shape(&part.dims),
                    a_shape(&dims),
                    axis.wrapping_add(1)
                );
                return self.error(place, message, "all the other sizes must agree");
            }
            if !part.items.is_empty() {
                ty = ty.common(&part.ty).map_or_else(|| self.mismatch(place, &ty, &part.ty), Ok)?;
            }
            length += part.dims[axis];
        }
        dims[axis] = length;
        let mut items = Vec::with_capacity(self.room(&dims, place)?);
        let mut sources: Vec<_> =
            parts.into_iter().map(|it| (it.dims[axis..].iter().product(), it.items.into_iter())).collect();
        for _ in 0..dims[..axis].iter().product() {
            sources.iter_mut().for_each(|(run, source)| items.extend(source.take(*run)));
        }
        Ok(Value { ty, dims, items })
    }

    pub(super) fn matrix(&mut self, rows: &'a [Vec<ast::Expr>], place: Place) -> Fallible<Value> {
        let mut values = Vec::new();
        for row in rows {
            values.push(row.iter().map(|it| self.expression(it)).collect::<Fallible<Vec<_>>>()?);
        }
        let rank = values.iter().flatten().map(|value| value.dims.len()).fold(2, usize::max);
        values.iter_mut().flatten().for_each(|value| value.dims.resize(rank, 1));
        let rows = values.into_iter().map(|row| self.concatenate(1, row, place)).collect::<Fallible<_>>()?;
        self.concatenate(0, rows, place)
    }

    /// `size` and `ndims`, which need no values.
    pub(super) fn measure(&mut self, name: &str, given: &[&'a ast::Expr]) -> Fallible<Value> {
        let number = |size: usize| Value::scalar(Ty::Integer, terms::whole(size));
        let axis = given.get(1).map(|axis| self.typed(axis, &Ty::Integer)).transpose()?;
        let axis = axis.map(|axis| self.known(&axis, given[1].place, "the number of a dimension")).transpose()?;
        let pick = |dims: &[usize]| dims.get((axis? as usize).checked_sub(1)?).copied();
        // A later dimension of a component may be given by an earlier one.
        if let ExprKind::Reference(reference) = &given[0].kind
            && reference.subscripts.is_empty()
            && let Start::Component(id, "", _) = self.start(reference)?
            && matches!(self.members[id].instance, Memo::Busy)
            && let Some(size) = pick(&self.members[id].sizes)
        {
            return Ok(number(size));
        }
        let dims = match self.select(given[0], Purpose::Shape)? {
            Some(selection) => selection.dims,
            None => self.expression(given[0])?.dims,
        };
        match (name, axis) {
            ("ndims", _) => Ok(number(dims.len())),
            (_, None) => Ok(Value::new(Ty::Integer, vec![dims.len()], dims.into_iter().map(terms::whole))),
            (_, Some(axis)) => {
                let message = || format!("{} has no dimension {axis}", a_shape(&dims));
                pick(&dims).map_or_else(
                    || self.error(given[1].place, message(), "dimensions count from 1"),
                    |it| Ok(number(it)),
                )
            }
        }
    }

    /// `sum`, `product`, `min` and `max`, of one array or over loop variables.
    pub(super) fn reduction(&mut self, name: &str, given: &'a Arguments, place: Place) -> Fallible<Value> {
        let ([body], []) = (&given.positional[..], &given.named[..]) else {
            return self.error(
                place,
                format!("wrong arguments for `{name}`"),
                format!("write `{name}(x)` or `{name}(x[i] for i in 1:n)`"),
            );
        };
        let mut values = Vec::new();
        self.terms(body, &given.indices, &mut values)?;
        let mut all = match given.indices.len() {
            0 => values.remove(0),
            1 if values.is_empty() => self.comprehension(body, &given.indices)?,
            _ if values.is_empty() => Value::new(Ty::Integer, vec![0], []),
            _ => self.stack(values, place)?,
        };
        let dims = if given.indices.is_empty() { Vec::new() } else { all.dims.split_off(1) };
        if all.dims.is_empty() || (name != "sum" && !dims.is_empty()) {
            let (wanted, found) = if all.dims.is_empty() { ("an array", &all.dims) } else { ("scalars", &dims) };
            return self.error(
                body.place,
                format!("`{name}` needs {wanted}, found {}", a_shape(found)),
                "check the subscripts",
            );
        }
        let ty = all.ty.clone();
        let (operator, empty) = match (name, &ty) {
            ("sum", Ty::Real | Ty::Integer) => (Binary::Add, 0.0),
            ("product", Ty::Real | Ty::Integer) => (Binary::Multiply, 1.0),
            ("min", Ty::Real) => (Binary::Min, f64::MAX),
            ("max", Ty::Real) => (Binary::Max, f64::MIN),
            ("min", Ty::Integer) => (Binary::Min, LARGEST_INTEGER),
            ("max", Ty::Integer) => (Binary::Max, -LARGEST_INTEGER),
            ("min", Ty::Boolean) => (Binary::And, 1.0),
            ("max", Ty::Boolean) => (Binary::Or, 0.0),
            ("min", Ty::Enumeration(literals)) => (Binary::Min, literals.len() as f64),
            ("max", Ty::Enumeration(_)) => (Binary::Max, 1.0),
            _ => return self.mismatch(body.place, &Ty::Real, &ty),
        };
        let mut columns = vec![Vec::new(); dims.iter().product()];
        let count = columns.len();
        all.exprs().into_iter().enumerate().for_each(|(at, expr)| columns[at % count].push(expr));
        Ok(Value::new(
            ty.clone(),
            dims,
            columns.into_iter().map(|column| terms::fold(operator, column, ty.literal(empty))),
        ))
    }

    fn sizes(&mut self, given: &[&'a ast::Expr]) -> Fallible<Vec<usize>> {
        given.iter().map(|it| self.typed(it, &Ty::Integer).and_then(|size| self.size(&size, it.place))).collect()
    }

    /// The functions that make an array.
    pub(super) fn construct(&mut self, name: &str, given: &[&'a ast::Expr], place: Place) -> Fallible<Value> {
        match name {
            "zeros" | "ones" => {
                let dims = self.sizes(given)?;
                self.broadcast(Value::scalar(Ty::Integer, terms::whole(usize::from(name == "ones"))), &dims, place)
            }
            "fill" => {
                let (value, outer) = (self.expression(given[0])?, self.sizes(&given[1..])?);
                let dims = [&outer[..], &value.dims].concat();
                let count = self.room(&dims, place)?;
                let value = self.share_all(value, outer.iter().product(), place)?;
                Ok(Value { ty: value.ty, dims, items: value.items.iter().cycle().take(count).cloned().collect() })
            }
            "identity" => {
                let size = self.sizes(given)?[0];
                self.room(&[size, size], place)?;
                Ok(diagonal(Ty::Integer, vec![terms::whole(1); size]))
            }
            "linspace" => {
                let (first, last) = (self.typed(given[0], &Ty::Real)?, self.typed(given[1], &Ty::Real)?);
                let dims = self.sizes(&given[2..])?;
                let count = self.room(&dims, place)?;
                if count < 2 {
                    return self.error(given[2].place, "`linspace` needs at least 2 points", "write `{x}` for one");
                }
                let (first, last) =
                    (self.share(first, &Ty::Real, 2 * count, place)?, self.share(last, &Ty::Real, count, place)?);
                let width = terms::lean(Binary::Subtract, last, first.clone());
                let part = |at| {
                    terms::lean(
                        Binary::Divide,
                        terms::lean(Binary::Multiply, width.clone(), terms::whole(at)),
                        terms::whole(count - 1),
                    )
                };
                Ok(Value::new(Ty::Real, dims, (0..count).map(|at| terms::lean(Binary::Add, first.clone(), part(at)))))
            }
            _ => {
                let axis = self.sizes(&given[..1])?[0].wrapping_sub(1);
                let parts = given[1..].iter().map(|it| self.expression(it)).collect::<Fallible<_>>()?;
                self.concatenate(axis, parts, place)
            }
        }
    }

    /// The functions that reshape an array, and those of linear algebra.
    pub(super) fn reshape(&mut self, name: &str, given: &[&'a ast::Expr], place: Place) -> Fallible<Value> {
        let is_numeric = !matches!(name, "scalar" | "vector" | "matrix" | "transpose");
        let mut argument =
            |at: usize| if is_numeric { self.all_of(given[at], &Ty::Real) } else { self.expression(given[at]) };
        let (x, y) = (argument(0)?, (given.len() > 1).then(|| argument(1)).transpose()?);
        let dims = x.dims.clone();
        match (name, &dims[..], y) {
            ("scalar", ..) if x.items.len() == 1 => Ok(Value { dims: Vec::new(), ..x }),
            ("vector", ..) if dims.iter().filter(|&&size| size > 1).count() <= 1 => {
                Ok(Value { dims: vec![x.items.len()], ..x })
            }
            ("matrix", ..) if dims.iter().skip(2).all(|&size| size == 1) => {
                Ok(Value { dims: dims.iter().copied().chain([1, 1]).take(2).collect(), ..x })
            }
            ("transpose", &[rows, columns, ref rest @ ..], _) => {
                let from = |at: &[usize]| {
                    at[2..].iter().zip(rest).fold(at[1] * columns + at[0], |offset, (at, size)| offset * size + at)
                };
                Ok(rearrange(&x, [&[columns, rows], rest].concat(), from))
            }
            ("symmetric", &[rows, columns], _) if rows == columns => {
                Ok(rearrange(&x, dims.clone(), |at| at[0].min(at[1]) * columns + at[0].max(at[1])))
            }
            ("diagonal", &[size], _) => self.room(&[size, size], place).map(|_| diagonal(x.ty.clone(), x.exprs())),
            ("outerProduct", &[rows], Some(y)) if y.dims.len() == 1 => {
                self.product(Value { dims: vec![rows, 1], ..x }, Value { dims: vec![1, y.items.len()], ..y }, place)
            }
            ("skew" | "cross", [3], y) if y.as_ref().is_none_or(|y| y.dims == [3]) => {
                let (ty, x) = (x.ty.clone(), self.share_all(x, 2, place)?.exprs());
                let (zero, plus, minus) =
                    (|| terms::whole(0), |at: usize| x[at].clone(), |at: usize| negate(x[at].clone()));
                let entries = [zero(), minus(2), plus(1), plus(2), zero(), minus(0), minus(1), plus(0), zero()];
                let skew = Value::new(ty, vec![3, 3], entries);
                match y {
                    Some(y) => self.product(skew, y, place),
                    None => Ok(skew),
                }
            }
            _ => {
                let hint = match name {
                    "scalar" => "it takes an array with one element",
                    "vector" => "it takes an array with at most one size above 1",
                    "matrix" => "it takes an array whose sizes after the second are 1",
                    "transpose" => "it takes a matrix; `[x]` makes a column of a vector",
                    "symmetric" => "it takes a square matrix",
                    "skew" | "cross" => "it takes vectors of 3 elements",
                    _ => "it takes vectors",
                };
                self.error(place, format!("the sizes do not suit `{name}`, which is given {}", a_shape(&dims)), hint)
            }
        }
    }
}
