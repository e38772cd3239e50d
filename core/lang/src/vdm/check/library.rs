//! The built-in classes `MATH` and `IO`.

use std::f64::consts::PI;

use lockstep_ir::procedures::{Piece, Statement};
use lockstep_ir::{Binary, Function};
use lockstep_model::Diagnostic;

use super::Checker;
use crate::vdm::ast::{At, Expr, ExprKind, Name};
use crate::vdm::typed::{Numeric, Step, StepKind, Term, TermKind, Ty, fail};

const MATH: [&str; 15] =
    ["sin", "cos", "tan", "cot", "asin", "acos", "atan", "acot", "sqrt", "exp", "ln", "log", "fac", "pi", "pi_f"];
/// The largest number whose factorial lies below 2^53.
const LARGEST_FACTORIAL: u32 = 18;

pub(super) fn is_in_math(name: &str) -> bool {
    MATH.contains(&name)
}

impl Checker<'_> {
    pub(super) fn math_constant(&mut self, name: &Name) -> Term {
        match name.text.as_str() {
            "pi" => Term::constant(PI, Ty::REAL, name.at),
            text if is_in_math(text) => self.refuse(name.at, "functions as values", &format!("call it: `{text}(...)`")),
            _ => self.not_in_math(name),
        }
    }

    fn not_in_math(&mut self, name: &Name) -> Term {
        if ["rand", "srand", "srand2"].contains(&name.text.as_str()) {
            return self.refuse(name.at, "random numbers from `MATH`", "bring noise in through an input");
        }
        self.report(name.at, Diagnostic::error(format!("`MATH` has no `{}`", name.text)).suggest(&name.text, MATH))
    }

    pub(super) fn math(&mut self, name: &Name, arguments: &[Expr], at: At) -> Term {
        const POSITIVE: Option<(Binary, f64, &str)> = Some((Binary::Greater, 0.0, "it needs a number above 0"));
        const UNIT: Option<(Binary, f64, &str)> = Some((Binary::LessOrEqual, 1.0, "it needs a number from -1 to 1"));
        const NOT_ZERO: Option<(Binary, f64, &str)> = Some((Binary::NotEqual, 0.0, "it needs a number other than 0"));
        let text = name.text.as_str();
        let (function, domain) = match text {
            "sin" => (Function::Sin, None),
            "cos" => (Function::Cos, None),
            "tan" => (Function::Tan, None),
            "cot" => (Function::Tan, NOT_ZERO),
            "asin" => (Function::Asin, UNIT),
            "acos" => (Function::Acos, UNIT),
            "atan" => (Function::Atan, None),
            "acot" => (Function::Atan, NOT_ZERO),
            "sqrt" => (Function::Sqrt, Some((Binary::GreaterOrEqual, 0.0, "it needs a number that is not negative"))),
            "exp" => (Function::Exp, None),
            "ln" => (Function::Log, POSITIVE),
            "log" => (Function::Log10, POSITIVE),
            "pi" => return self.error(at, "`pi` is a value, and not a function", "leave the brackets out"),
            "pi_f" if self.has_arguments(name, arguments, 0, at) => return Term::constant(PI, Ty::REAL, at),
            "fac" if self.has_arguments(name, arguments, 1, at) => return self.factorial(&arguments[0], at),
            "pi_f" | "fac" => return Term::unknown(at),
            _ => return self.not_in_math(name),
        };
        if !self.has_arguments(name, arguments, 1, at) {
            return Term::unknown(at);
        }
        let mut argument = self.expect(&arguments[0], &Ty::REAL);
        if let Some((relation, bound, hint)) = domain {
            argument = self.guard(argument, |held| {
                let size = if domain == UNIT { held.read().apply(Function::Abs) } else { held.read() };
                vec![held.require(size.compare(relation, bound), &format!("`{text}` is not defined for {{}}"), hint)]
            });
        }
        let reciprocal = |value| Term::constant(1.0, Ty::REAL, at).combine(Binary::Divide, value, Ty::REAL);
        let value = match text {
            "cot" => reciprocal(argument.apply(function)),
            "acot" => reciprocal(argument).apply(function),
            _ => argument.apply(function),
        };
        Term { at, ..value }
    }

    fn factorial(&mut self, argument: &Expr, at: At) -> Term {
        let (ty, argument) = (Ty::number(Numeric::Nat1), self.expect(argument, &Ty::number(Numeric::Nat)));
        let (held, step) = self.hold(argument);
        let arms = (0..=LARGEST_FACTORIAL).map(|n| {
            let product = (1..=n).map(f64::from).product();
            (held.read().compare(Binary::Equal, f64::from(n)), Term::constant(product, ty.clone(), at))
        });
        let too_large = fail("this factorial is too large to be exact", "`fac` takes numbers up to 18", at);
        let otherwise =
            Term::new(TermKind::After(vec![too_large], Term::constant(1.0, ty.clone(), at)), ty.clone(), at);
        let table = Term::new(TermKind::Choose(arms.collect(), otherwise), ty.clone(), at);
        Term::new(TermKind::After(vec![step], table), ty, at)
    }

    pub(super) fn print(&mut self, name: &Name, arguments: &[Expr], at: At) -> Vec<Step> {
        let (mut steps, mut pieces) = (Vec::new(), Vec::new());
        match name.text.as_str() {
            "print" | "println" if self.has_arguments(name, arguments, 1, at) => {
                pieces.push(self.piece(&arguments[0], &mut steps));
                pieces.extend((name.text == "println").then(|| Piece::Text("\n".into())));
            }
            "printf" if self.has_arguments(name, arguments, 2, at) => {
                pieces = self.format(&arguments[0], &arguments[1], &mut steps);
            }
            "print" | "println" | "printf" => {}
            other => {
                let error = Diagnostic::error(format!("`{other}` of `IO` is not supported"));
                self.report(name.at, error.suggest(other, ["print", "println", "printf"]));
            }
        }
        steps.push((StepKind::Plain(Statement::Print(pieces)), at));
        steps
    }

    fn piece(&mut self, value: &Expr, steps: &mut Vec<Step>) -> Piece {
        match &*value.kind {
            ExprKind::Text(text) => Piece::Text(text.clone()),
            ExprKind::Character(character) => Piece::Text(format!("'{character}'")),
            _ => {
                let (held, step) = self.subject(value);
                steps.push(step);
                Piece::Value(held.place, held.ty.lowered())
            }
        }
    }

    fn format(&mut self, format: &Expr, values: &Expr, steps: &mut Vec<Step>) -> Vec<Piece> {
        const FORM: &str = "write IO`printf(\"level %s at %s\\n\", [level, time])";
        let (ExprKind::Text(text), ExprKind::Sequence(items)) = (&*format.kind, &*values.kind) else {
            self.error(format.at.to(values.at), "`printf` needs a string and a list, both written out", FORM);
            return Vec::new();
        };
        let (mut pieces, mut rest, mut used) = (Vec::new(), text.as_str(), 0);
        while let Some((before, after)) = rest.split_once('%') {
            pieces.push(Piece::Text(before.into()));
            match after.chars().next() {
                Some('%') => pieces.push(Piece::Text("%".into())),
                Some('n') => pieces.push(Piece::Text("\n".into())),
                Some('s') => {
                    pieces.extend(items.get(used).map(|item| self.piece(item, steps)));
                    used += 1;
                }
                _ => {
                    self.refuse(format.at, "conversions other than `%s`, `%n` and `%%`", FORM);
                    return pieces;
                }
            }
            rest = &after[1..];
        }
        if used != items.len() {
            self.error(
                values.at,
                format!("the format has {used} `%s`, but the list's length is {}", items.len()),
                FORM,
            );
        }
        pieces.push(Piece::Text(rest.into()));
        pieces
    }
}
