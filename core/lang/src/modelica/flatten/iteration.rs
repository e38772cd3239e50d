//! Ranges, and the values that loop variables take.

use lockstep_ir::{Binary, Expr};

use super::references::{Purpose, Start};
use super::value::{Ty, Value, a_shape};
use super::{Fallible, Flattener, terms};
use crate::modelica::ast::{self, ExprKind, Index, Name, Place, Reference, split};

/// Each place where a loop variable is a whole subscript: the name, the identifier's position and the dimension.
fn subscripted_by<'a>(variable: &str, exprs: &[&'a ast::Expr]) -> Vec<(&'a Reference, usize, usize)> {
    let mut found = Vec::new();
    for expr in exprs {
        expr.walk(&mut |part| {
            let ExprKind::Reference(reference) = &part.kind else { return };
            for (position, list) in &reference.subscripts {
                let is_variable =
                    |it: &ast::Expr| matches!(&it.kind, ExprKind::Reference(it) if it.name.text == variable);
                found.extend((0..list.len()).filter(|&at| is_variable(&list[at])).map(|at| (reference, *position, at)));
            }
        });
    }
    found
}

pub fn expressions(clauses: &[ast::Clause]) -> Vec<&ast::Expr> {
    let mut found = Vec::new();
    clauses.iter().for_each(|clause| clause.expressions(&mut found));
    found
}

fn all_values(ty: Ty, size: usize) -> Value {
    Value::new(ty.clone(), vec![size], (0..size).map(|position| ty.index(position)))
}

/// How many steps fit into a range, before rounding down. It allows for the rounding of `0:0.1:0.3`.
pub fn steps(ty: &Ty, [start, step, end]: [Expr; 3]) -> Expr {
    let steps = terms::lean(Binary::Divide, terms::lean(Binary::Subtract, end, start), step);
    if *ty == Ty::Real { terms::binary(Binary::Multiply, steps, Expr::Number(1.0 + 4.0 * f64::EPSILON)) } else { steps }
}

impl<'a> Flattener<'a> {
    /// The type, the start, the step and the end.
    pub(super) fn bounds(&mut self, parts: &'a [ast::Expr]) -> Fallible<(Ty, [Expr; 3])> {
        let values = parts.iter().map(|part| self.expression(part)).collect::<Fallible<Vec<_>>>()?;
        let mut ty = values[0].ty.clone();
        let mut exprs = Vec::new();
        for (value, part) in values.into_iter().zip(parts) {
            let steps = Ty::Real.accepts(&value.ty)
                || (parts.len() == 2 && matches!(value.ty, Ty::Boolean | Ty::Enumeration(_)));
            match ty.common(&value.ty) {
                Some(common) if steps => ty = common,
                _ => return self.mismatch(part.place, if steps { &ty } else { &Ty::Real }, &value.ty),
            }
            exprs.push(self.fit(value, &ty, &[], part.place)?.expr());
        }
        let step = if parts.len() == 3 { exprs[1].clone() } else { terms::whole(1) };
        Ok((ty, [exprs[0].clone(), step, exprs[parts.len() - 1].clone()]))
    }

    pub(super) fn range(&mut self, parts: &'a [ast::Expr], place: Place) -> Fallible<Value> {
        let (ty, bounds) = self.bounds(parts)?;
        self.range_of(ty, &bounds, place)
    }

    pub(super) fn range_of(&mut self, ty: Ty, bounds: &[Expr; 3], place: Place) -> Fallible<Value> {
        let mut known = [0.0; 3];
        for (value, bound) in known.iter_mut().zip(bounds) {
            *value = self.known(bound, place, "a range")?;
        }
        let Some(steps) = terms::literal(&steps(&ty, known.map(Expr::Number))) else {
            return self.error(place, "the step of a range cannot be 0", "write `start:step:end`");
        };
        let count = self.room(&[(steps.floor() + 1.0).max(0.0) as usize], place)?;
        Ok(Value::new(ty.clone(), vec![count], (0..count).map(|at| ty.literal(known[0] + at as f64 * known[1]))))
    }

    /// The values of `Boolean` or of an enumeration, if the expression names such a type.
    pub(super) fn type_as_range(&mut self, expr: &'a ast::Expr) -> Fallible<Option<Value>> {
        let ExprKind::Reference(reference) = &expr.kind else { return Ok(None) };
        let Start::Class(class) = self.start(reference)? else { return Ok(None) };
        Ok(match self.simple_type(class)? {
            Some(Ty::Boolean) => Some(all_values(Ty::Boolean, 2)),
            Some(Ty::Enumeration(literals)) => Some(all_values(Ty::Enumeration(literals.clone()), literals.len())),
            _ => None,
        })
    }

    /// The vector that a loop variable runs through. `body` gives the expressions that imply it, if need be.
    pub(super) fn values(
        &mut self,
        (name, range): &'a Index,
        body: &dyn Fn() -> Vec<&'a ast::Expr>,
    ) -> Fallible<Value> {
        let Some(range) = range else { return self.implied(name, &body()) };
        let value = self.type_as_range(range)?.map_or_else(|| self.expression(range), Ok)?;
        if value.dims.len() != 1 {
            return self.error(
                range.place,
                format!("expected a vector to loop over, found {}", a_shape(&value.dims)),
                "write a range such as `1:n`",
            );
        }
        Ok(value)
    }

    fn implied(&mut self, name: &Name, body: &[&'a ast::Expr]) -> Fallible<Value> {
        let mut found: Option<(Ty, usize)> = None;
        for (reference, position, dimension) in subscripted_by(&name.text, body) {
            let Start::Component(mut member, mut rest, first) = self.start(reference)? else { continue };
            for _ in first..position {
                let Some(&node) = self.instance(member)?.nodes().first() else { break };
                (member, rest) = (self.inside(node, split(rest).0, reference.name.place)?, split(rest).1);
            }
            if self.members[member].component().is_none() {
                continue;
            }
            let (instance, dims) =
                (self.instance(member)?, self.descend(member, "", usize::MAX, reference, Purpose::Shape)?.dims);
            let Some(own) = instance.indices.get(dimension).cloned().zip(dims.get(dimension).copied()) else {
                continue;
            };
            if *found.get_or_insert_with(|| own.clone()) != own {
                let message = format!("`{}` is a subscript of dimensions that differ in size", name.text);
                return self.error(name.place, message, "give its range with `in`");
            }
        }
        let message = || format!("`{}` has no range, and is not a subscript that would give it one", name.text);
        found.map_or_else(
            || self.error(name.place, message(), "write `for i in 1:n`"),
            |(ty, size)| Ok(all_values(ty, size)),
        )
    }

    pub(super) fn iterating<T>(
        &mut self,
        name: &'a Name,
        value: Value,
        work: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        self.spend(4, name.place)?;
        self.cx.iterators.push((&name.text, self.cx.mode.scope, value));
        let result = self.deeper(name.place, work);
        self.cx.iterators.pop();
        result
    }

    /// The array `{body for i, j}`, in which the last loop variable is the first subscript.
    pub(super) fn comprehension(&mut self, body: &'a ast::Expr, indices: &'a [Index]) -> Fallible<Value> {
        let Some((index, inner)) = indices.split_last() else { return self.expression(body) };
        let (values, mut rows) = (self.values(index, &|| vec![body])?, Vec::new());
        for at in 0..values.items.len() {
            rows.push(self.iterating(&index.0, values.row(at), |it| it.comprehension(body, inner))?);
        }
        if rows.is_empty() {
            // One element is tried, for its type and size alone.
            let any = Value::scalar(values.ty.clone(), values.ty.index(0));
            let tried =
                self.guarded(terms::FALSE, |it| it.iterating(&index.0, any, |it| it.comprehension(body, inner)));
            let (ty, dims) = tried.map_or((Ty::Integer, Vec::new()), |row| (row.ty, row.dims));
            return Ok(Value { ty, dims: [&[0], &dims[..]].concat(), items: Vec::new() });
        }
        self.stack(rows, body.place)
    }

    /// The values of `body` for all the loop variables, of which later ones may depend on earlier ones.
    pub(super) fn terms(&mut self, body: &'a ast::Expr, indices: &'a [Index], found: &mut Vec<Value>) -> Fallible<()> {
        let Some((index, inner)) = indices.split_first() else { return self.expression(body).map(|it| found.push(it)) };
        let values = self.values(index, &|| vec![body])?;
        (0..values.items.len())
            .try_for_each(|at| self.iterating(&index.0, values.row(at), |it| it.terms(body, inner, found)))
    }
}
