//! Making a value fit where it is used: as it is, with a check at run time, or not at all.

use lockstep_model::value::Shortest;

use super::*;

pub fn any_set() -> Type {
    set_of(Type::Any, false)
}

pub fn any_sequence() -> Type {
    sequence_of(Type::Any, false)
}

pub fn any_map() -> Type {
    map_of(Type::Any, Type::Any)
}

/// The elements of a set or a sequence, and whether it surely has one.
pub fn elements(ty: &Type) -> (Type, bool) {
    match ty {
        Type::Set { of, non_empty } | Type::Sequence { of, non_empty } => ((**of).clone(), *non_empty),
        _ => (never(), false),
    }
}

/// The keys and the values of a map.
pub fn sides(ty: &Type) -> (Type, Type) {
    if let Type::Map { from, to, .. } = ty { ((**from).clone(), (**to).clone()) } else { (never(), never()) }
}

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &ast::Expr, ty: &Type) -> Expr {
        let value = self.expr(expr);
        self.coerce(value, ty)
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Expr {
        self.expect(expr, &Type::Bool)
    }

    pub(super) fn coerce(&mut self, value: Expr, to: &Type) -> Expr {
        if self.is_never(&value.ty) {
            return checked(value, to.clone());
        } else if self.fits(&value.ty, to) {
            return value;
        } else if !self.overlaps(&value.ty, to) {
            let failure = self.mismatch(&value, to);
            return checked(failure, to.clone());
        }
        let E::Number(literal) = *value.kind else { return checked(value, to.clone()) };
        let exact = number(literal, &value.span);
        let alternatives = self.program.alternatives(to);
        if self.fits(&exact.ty, to) {
            exact
        } else if alternatives.is_empty() || alternatives.iter().any(|ty| self.fits(&exact.ty, ty)) {
            checked(exact, to.clone())
        } else {
            let message = format!("{} is not of type `{}`", Shortest(literal), self.program.spell(to));
            checked(self.error(&value.span, message, "change the number, or widen the type"), to.clone())
        }
    }

    pub(super) fn mismatch(&mut self, value: &Expr, to: &Type) -> Expr {
        let wanted = format!("`{}`", self.program.spell(to));
        let quotes = self.program.alternatives(to).into_iter().filter(|ty| matches!(ty, Type::Quote(_)));
        let quotes = Vec::from_iter(quotes.map(|ty| self.program.spell(ty)));
        if matches!(value.ty, Type::Quote(_)) && !quotes.is_empty() {
            let found = self.program.spell(&value.ty);
            let error = Diagnostic::error(format!("expected {wanted}, found `{found}`")).suggest(&found, quotes);
            return self.report(&value.span, error);
        }
        let hint = match (&value.ty, self.program.unaliased(to)) {
            (Type::Nil, _) => "only an optional type, written `[T]`, has `nil`",
            (Type::Number(_), Type::Bool) => "compare it with something, as in `x <> 0`",
            (_, Type::Object(class)) if self.is_port(*class) => "give a port its value with `.setValue(...)`",
            _ => "change the value, or the type that is declared",
        };
        self.misfit(value, &wanted, hint)
    }

    pub(super) fn misfit(&mut self, value: &Expr, wanted: &str, hint: &str) -> Expr {
        let is_port = |ty: &Type| matches!(ty, Type::Object(class) if self.is_port(*class));
        if is_port(&value.ty) && !wanted.contains("Port") {
            return self.error(&value.span, "this is a port, and not its value", "add `.getValue()`");
        }
        self.error(&value.span, format!("expected {wanted}, found `{}`", self.program.spell(&value.ty)), hint)
    }

    /// Makes sure of a value's kind, and gives it with its type as such.
    pub(super) fn of_kind(&mut self, value: Expr, widest: &Type) -> (Expr, Type) {
        if let Some(ty) = self.part_like(&value.ty, widest) {
            return (self.narrowed(value, &ty), ty);
        } else if self.is_never(&value.ty) {
            return (checked(value, widest.clone()), never());
        }
        let (wanted, hint) = match widest {
            Type::Set { .. } => ("a set", "`elems` makes a set of a sequence, and `dom` and `rng` of a map"),
            Type::Sequence { .. } => ("a sequence", "a sequence is written `[a, b]` or as a string"),
            Type::Map { .. } => ("a map", "a map is written `{key |-> value}`"),
            _ => ("a number", "this works on numbers only"),
        };
        (checked(self.misfit(&value, wanted, hint), widest.clone()), never())
    }

    pub(super) fn narrowed(&self, value: Expr, ty: &Type) -> Expr {
        if self.fits(&value.ty, ty) { value } else { checked(value, ty.clone()) }
    }

    pub(super) fn operand(&mut self, expr: &ast::Expr, widest: &Type) -> (Expr, Type) {
        let value = self.expr(expr);
        self.of_kind(value, widest)
    }

    /// For a value that is only compared with those of a type.
    pub(super) fn comparable(&mut self, value: Expr, with: &Type) -> Expr {
        if !self.overlaps(&value.ty, with) && !self.scope.context.is_copy {
            if value.ty == Type::Nil || *with == Type::Nil {
                let other = self.program.spell(if *with == Type::Nil { &value.ty } else { with });
                self.warn(&value.span, format!("a `{other}` is never `nil`"), format!("`[{other}]` may be"));
            } else {
                self.mismatch(&value, with);
            }
        }
        value
    }
}
