//! Unary and binary operators, on scalars and arrays.

use lockstep_ir::equations::algebra::negate;
use lockstep_ir::{Binary, Expr};

use super::arrays::diagonal;
use super::tree::Variability;
use super::value::{Item, Ty, Value, a_shape};
use super::{Fallible, Flattener, terms};
use crate::modelica::ast::{self, Place};

impl<'a> Flattener<'a> {
    pub(super) fn unary(&mut self, operator: &str, operand: &'a ast::Expr) -> Fallible<Value> {
        let value = self.all_of(operand, if operator == "not" { &Ty::Boolean } else { &Ty::Real })?;
        let ty = value.ty.clone();
        Ok(match operator {
            "not" => value.map(ty, terms::not),
            "-" | ".-" => value.map(ty, negate),
            _ => value,
        })
    }

    pub(super) fn binary(&mut self, symbol: &str, left: &'a ast::Expr, right: &'a ast::Expr) -> Fallible<Value> {
        let operator = match symbol.trim_start_matches('.') {
            "+" => Binary::Add,
            "-" => Binary::Subtract,
            "*" => Binary::Multiply,
            "/" => Binary::Divide,
            "^" => Binary::Power,
            "and" => return self.logic(Binary::And, left, right),
            "or" => return self.logic(Binary::Or, left, right),
            _ => return self.relation(symbol, left, right),
        };
        let (place, a) = (left.place.to(right.place), self.expression(left)?);
        let operands = if a.ty == Ty::String && operator == Binary::Add { Ty::String } else { Ty::Real };
        if !operands.accepts(&a.ty) {
            return self.mismatch(left.place, &operands, &a.ty);
        }
        let b = self.all_of(right, &operands)?;
        let is_real = matches!(operator, Binary::Divide | Binary::Power);
        let ty = a.ty.common(&b.ty).filter(|_| !is_real).unwrap_or(Ty::Real);
        match (symbol, a.dims.len(), b.dims.len()) {
            ("+" | "-", ..) if a.dims != b.dims && !(a.items.is_empty() && b.items.is_empty()) => {
                self.misfit(right.place, &a.dims, &b.dims)
            }
            ("*", 1.., 1..) => self.product(a, b, place),
            ("/" | "^", _, 1..) => self.error(
                right.place,
                format!("the right side of `{symbol}` must be a scalar"),
                format!("`.{symbol}` works element by element"),
            ),
            ("^", 1.., _) => self.matrix_power(a, b, place),
            _ => self.pairwise(a, b, ty, place, |x, y| match (x, y) {
                (Item::Text(x), Item::Text(y)) => Item::Text([x, y].concat()),
                (x, y) => Item::Scalar(terms::binary(operator, x.expr(), y.expr())),
            }),
        }
    }

    /// Element by element. A scalar goes with every element of the other side.
    pub(super) fn pairwise(
        &mut self,
        a: Value,
        b: Value,
        ty: Ty,
        place: Place,
        mut combine: impl FnMut(Item, Item) -> Item,
    ) -> Fallible<Value> {
        let dims = if a.dims.is_empty() { b.dims.clone() } else { a.dims.clone() };
        let (a, b) = (self.broadcast(a, &dims, place)?, self.broadcast(b, &dims, place)?);
        let items: Vec<_> = a.items.into_iter().zip(b.items).map(|(x, y)| combine(x, y)).collect();
        self.spend(
            items.iter().map(|item| if let Item::Text(pieces) = item { 10 * pieces.len() } else { 1 }).sum(),
            place,
        )?;
        Ok(Value { ty, dims, items })
    }

    pub(super) fn broadcast(&mut self, value: Value, dims: &[usize], place: Place) -> Fallible<Value> {
        if value.dims == dims || (value.items.is_empty() && dims.contains(&0)) {
            return Ok(value);
        }
        if !value.dims.is_empty() {
            return self.misfit(place, dims, &value.dims);
        }
        let count = self.room(dims, place)?;
        let value = self.share_all(value, count, place)?;
        Ok(Value { items: vec![value.items[0].clone(); count], dims: dims.to_vec(), ty: value.ty })
    }

    fn logic(&mut self, operator: Binary, left: &'a ast::Expr, right: &'a ast::Expr) -> Fallible<Value> {
        let a = self.all_of(left, &Ty::Boolean)?;
        let guard = match &a.items[..] {
            [Item::Scalar(first)] if operator == Binary::And => first.clone(),
            [Item::Scalar(first)] => terms::not(first.clone()),
            _ => terms::TRUE,
        };
        // A recursion may end by the left side.
        if guard == terms::FALSE && self.cx.mode.in_function {
            return Ok(a);
        }
        let b = self.guarded(guard, |it| it.all_of(right, &Ty::Boolean))?;
        let b = self.fit(b, &Ty::Boolean, &a.dims, right.place)?;
        self.pairwise(a, b, Ty::Boolean, right.place, |x, y| Item::Scalar(terms::binary(operator, x.expr(), y.expr())))
    }

    fn relation(&mut self, symbol: &str, left: &'a ast::Expr, right: &'a ast::Expr) -> Fallible<Value> {
        let operator = match symbol {
            "<" => Binary::Less,
            "<=" => Binary::LessOrEqual,
            ">" => Binary::Greater,
            ">=" => Binary::GreaterOrEqual,
            "==" => Binary::Equal,
            _ => Binary::NotEqual,
        };
        let (place, a, b) = (left.place.to(right.place), self.expression(left)?, self.expression(right)?);
        let Some(ty) = a.ty.common(&b.ty) else { return self.mismatch(right.place, &a.ty, &b.ty) };
        if !a.dims.is_empty() || !b.dims.is_empty() || matches!(ty, Ty::Record(_)) {
            return self.error(place, format!("`{symbol}` compares scalars only"), "compare the elements one by one");
        }
        let (x, y) = match (&ty, a.items[0].text().zip(b.items[0].text())) {
            (Ty::String, Some((x, y))) => (Expr::Number(f64::from(x.cmp(&y) as i8)), Expr::Number(0.0)),
            (Ty::String, None) => return self.varying_text(place),
            _ => (a.expr(), b.expr()),
        };
        let compared = terms::binary(operator, x, y);
        let is_exact = matches!(operator, Binary::Equal | Binary::NotEqual) && ty == Ty::Real;
        if is_exact && !self.cx.mode.in_function && self.variability(&compared) > Variability::Parameter {
            let hint = "compare with `<=` or `>=`, or test `abs(a - b) < tolerance`";
            return self.error(place, format!("`{symbol}` cannot compare Real variables"), hint);
        }
        Ok(Value::scalar(Ty::Boolean, self.eventful(compared)))
    }

    /// Of vectors and matrices.
    pub(super) fn product(&mut self, a: Value, b: Value, place: Place) -> Fallible<Value> {
        let inner = b.dims[0];
        if a.dims.len() > 2 || b.dims.len() > 2 || a.dims.last() != Some(&inner) {
            let message = format!("{} cannot be multiplied by {}", a_shape(&a.dims), a_shape(&b.dims));
            return self.error(place, message, "the inner sizes must agree; `.*` works element by element");
        }
        let dims = [&a.dims[..a.dims.len() - 1], &b.dims[1..]].concat();
        let (rows, columns) = (if a.dims.len() == 2 { a.dims[0] } else { 1 }, b.dims.get(1).copied().unwrap_or(1));
        let (ty, count) = (a.ty.common(&b.ty).unwrap_or(Ty::Real), self.room(&dims, place)?);
        let (a, b) = (self.share_all(a, columns, place)?.exprs(), self.share_all(b, rows, place)?.exprs());
        let term = |at: usize, k: usize| {
            terms::lean(Binary::Multiply, a[at / columns * inner + k].clone(), b[k * columns + at % columns].clone())
        };
        Ok(Value::new(ty, dims, (0..count).map(|at| terms::sum((0..inner).map(|k| term(at, k)).collect()))))
    }

    fn matrix_power(&mut self, base: Value, exponent: Value, place: Place) -> Fallible<Value> {
        let is_square = matches!(base.dims[..], [rows, columns] if rows == columns);
        let power = if exponent.ty == Ty::Integer {
            self.known(&exponent.expr(), place, "the power of a matrix")?
        } else {
            -1.0
        };
        if !is_square || power < 0.0 {
            return self.error(
                place,
                "`^` needs a square matrix and an Integer of 0 or more",
                "`.^` works element by element",
            );
        }
        let mut result = diagonal(base.ty.clone(), vec![terms::whole(1); base.dims[0]]);
        for bit in (0..u64::BITS - (power as u64).leading_zeros()).rev() {
            result = self.product(result.clone(), result, place)?;
            if (power as u64 >> bit) & 1 == 1 {
                result = self.product(result, base.clone(), place)?;
            }
        }
        Ok(result)
    }
}
