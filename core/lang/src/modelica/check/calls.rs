//! Built-in functions and operators with function syntax.

use lockstep_ir::equations::Signal;
use lockstep_ir::{Binary, Expr, Function, Unary};
use lockstep_model::Type;

use super::expressions::common;
use super::{Checker, Context, Typed, Variability};
use crate::modelica::ast::{self, Arguments, Place, Reference};
use crate::modelica::library::{self, BINARY, ELEMENTARY, Item};
use crate::modelica::scope::Found;

/// The most nodes in an argument that is written out more than once, which would otherwise grow without bound.
const LARGEST_REPEATED: usize = 200;

fn no_event(expr: Expr) -> Expr {
    Expr::NoEvent(Box::new(expr))
}

impl Checker<'_, '_> {
    /// The built-in function that a call is to.
    pub(super) fn callee<'n>(&mut self, function: &'n Reference) -> Option<&'n str> {
        let (name, text) = (&function.name, function.name.text.trim_start_matches('.'));
        let built_in =
            ["der", "initial", "Integer", "String"].contains(&text) || library::functions().any(|it| it == text);
        match self.lookup(name) {
            _ if !function.subscripts.is_empty() => self.refuse_array(name.place),
            Ok(Found::Library(_, Item::Function(name))) => Some(name),
            Ok(Found::Class(_)) => {
                self.refuse(name.place, &format!("calls of classes and functions such as `{text}` are"), "write it out")
            }
            _ if built_in => Some(text),
            _ if library::UNSUPPORTED.split(' ').any(|it| it == text) => {
                self.refuse(name.place, &format!("`{text}` is"), "only the scalar, unclocked operators are")
            }
            Ok(_) => self.error(name.place, format!("`{text}` is not a function"), "a product needs `*`"),
            Err(error) => self.unknown(name, error, library::functions().collect(), "only built-in functions exist"),
        }
    }

    /// The arguments in the order of `names`, of which the first `required` must be given.
    pub(super) fn arguments<'e>(
        &mut self,
        (function, arguments, place): (&str, &'e Arguments, Place),
        names: &[&str],
        required: usize,
    ) -> Option<Vec<&'e ast::Expr>> {
        if !arguments.indices.is_empty() {
            return self.refuse(place, "reductions are", "write the terms out");
        }
        let mut given: Vec<_> = arguments.positional.iter().collect();
        let named = |name: &&str| arguments.named.iter().find(|(given, _)| given.text == *name).map(|(_, value)| value);
        given.extend(names.iter().skip(arguments.positional.len()).map_while(named));
        let all_used = given.len() == arguments.positional.len() + arguments.named.len();
        if all_used && (required..=names.len()).contains(&given.len()) {
            return Some(given);
        }
        self.error(
            place,
            format!("wrong arguments for `{function}`"),
            format!("write `{function}({})`", names.join(", ")),
        )
    }

    pub(super) fn call(
        &mut self,
        function: &Reference,
        given: &Arguments,
        place: Place,
        context: Context,
    ) -> Option<Typed> {
        let name = self.callee(function)?;
        let names: &[&str] = match name {
            "reinit" | "assert" | "terminate" => {
                return self.error(place, format!("`{name}` has no value"), "write it as an equation of its own");
            }
            "String" => return self.refuse(place, "strings as values are", "`String` can be used in a message"),
            "sample" if given.positional.len() == 1 => {
                return self.refuse(place, "the clocked `sample` is", "write `sample(start, interval)`");
            }
            "min" | "max" if given.positional.len() == 1 && given.named.is_empty() => {
                return self.refuse(place, &format!("`{name}` of an array is"), &format!("write `{name}(a, b)`"));
            }
            "initial" => &[],
            "sample" => &["start", "interval"],
            "smooth" => &["order", "expression"],
            "homotopy" => &["actual", "simplified"],
            "semiLinear" => &["x", "positiveSlope", "negativeSlope"],
            _ if BINARY.iter().any(|(known, _)| *known == name) => &["x", "y"],
            _ => &["x"],
        };
        let given = self.arguments((name, given, place), names, names.len())?;
        let inner = Context { no_event: context.no_event || name == "noEvent", ..context };
        let mut values = Vec::new();
        for argument in &given {
            values.push(match name {
                "pre" | "change" | "noEvent" | "smooth" | "Integer" => self.expression(argument, inner),
                "edge" => self.typed(argument, &Type::Boolean, inner),
                _ => self.typed(argument, &Type::Real, inner),
            });
        }
        self.apply(name, values.into_iter().collect::<Option<_>>()?, place, context)
    }

    fn apply(&mut self, name: &str, values: Vec<Typed>, place: Place, context: Context) -> Option<Typed> {
        let truth = |expr| Some(Typed { expr, ty: Type::Boolean, variability: Variability::Discrete });
        let variability = values.iter().map(|value| value.variability).max().unwrap_or(Variability::Constant);
        let mut values = values.into_iter();
        let Some(x) = values.next() else { return truth(self.signal(Signal::Initial)) };
        let call = |function, x: Typed, ty| Typed { expr: Expr::call(function, x.expr), ty, variability };
        if let Some(&(_, function)) = ELEMENTARY.iter().find(|(known, _)| *known == name) {
            return Some(call(function, x, Type::Real));
        }
        if let Some(&(_, operator)) = BINARY.iter().find(|(known, _)| *known == name) {
            let y = values.next()?;
            let ty = if operator == Binary::Atan2 { Type::Real } else { common(&x.ty, &y.ty)? };
            let result = Typed::binary(operator, x, y, ty);
            return Some(if operator == Binary::Quotient { result.jumping(context) } else { result });
        }
        match name {
            "abs" => Some(Typed { expr: Expr::call(Function::Abs, x.expr), ..x }),
            "sign" => Some(call(Function::Sign, x, Type::Integer)),
            "floor" => Some(call(Function::Floor, x, Type::Real).jumping(context)),
            "ceil" => Some(call(Function::Ceil, x, Type::Real).jumping(context)),
            "integer" => Some(call(Function::Floor, x, Type::Integer).jumping(context)),
            "Integer" if matches!(x.ty, Type::Enumeration(_)) => Some(Typed { ty: Type::Integer, ..x }),
            "Integer" => self.error(place, "`Integer` takes an enumeration", "round a number with `integer(…)`"),
            "noEvent" => Some(Typed { expr: no_event(x.expr), ..x }),
            "homotopy" => Some(x),
            "smooth" if x.ty == Type::Integer && x.variability <= Variability::Parameter => values.next(),
            "smooth" => self.error(place, "the order must be an Integer parameter", "write `smooth(0, …)`"),
            "sample" if variability > Variability::Parameter => {
                self.error(place, "the arguments of `sample` must be parameters", "use `when time >= pre(next)`")
            }
            "sample" => truth(self.signal(Signal::Sample {
                start: x.expr,
                interval: values.next()?.expr,
                span: self.span(place),
            })),
            "der" => self.derivative(x, place),
            "pre" => self.previous(name, &x, place, context),
            "edge" => {
                let before = Expr::unary(Unary::Not, self.previous(name, &x, place, context)?.expr);
                truth(Expr::binary(Binary::And, x.expr, before))
            }
            "change" => {
                let before = self.previous(name, &x, place, context)?.expr;
                truth(Expr::binary(Binary::NotEqual, x.expr, before))
            }
            _ => Some(Typed { expr: self.expansion(name, x.expr, values, place)?, ty: Type::Real, variability }),
        }
    }

    /// The functions that are defined by others.
    fn expansion(&mut self, name: &str, x: Expr, mut rest: impl Iterator<Item = Typed>, place: Place) -> Option<Expr> {
        let mut size = 0;
        x.walk(&mut |_| size += 1);
        if size > LARGEST_REPEATED {
            return self.error(place, format!("the argument of `{name}` is too long"), "give it a variable of its own");
        }
        if name == "semiLinear" {
            let positive = no_event(Expr::binary(Binary::GreaterOrEqual, x.clone(), Expr::Number(0.0)));
            return Some(Expr::binary(
                Binary::Multiply,
                x,
                Expr::choose(positive, rest.next()?.expr, rest.next()?.expr),
            ));
        }
        // The logarithm is taken of a sum without cancellation, since `asinh` is odd.
        let odd = name == "asinh";
        let square = Expr::binary(Binary::Power, x.clone(), Expr::Number(2.0));
        let root =
            Expr::call(Function::Sqrt, Expr::binary(Binary::Add, square, Expr::Number(if odd { 1.0 } else { -1.0 })));
        let logarithm = |x| Expr::call(Function::Log, Expr::binary(Binary::Add, x, root));
        if !odd {
            return Some(logarithm(x));
        }
        Some(Expr::binary(
            Binary::Multiply,
            Expr::call(Function::Sign, x.clone()),
            logarithm(Expr::call(Function::Abs, x)),
        ))
    }

    fn derivative(&mut self, x: Typed, place: Place) -> Option<Typed> {
        let expr = match x.expr {
            _ if x.ty == Type::Integer => {
                return self.error(place, "an Integer has no derivative", "declare it `Real`");
            }
            _ if x.variability <= Variability::Parameter => return Some(Typed::constant(0.0, Type::Real)),
            Expr::Time => Expr::Number(1.0),
            Expr::Variable(id) if self.model.interface.variables[id.index()].role == lockstep_model::Role::Input => {
                return self.refuse(place, "the derivative of an input is", "filter it: `T*der(x) = u - x`");
            }
            Expr::Variable(id) if x.variability == Variability::Continuous => Expr::Derivative(id),
            Expr::Variable(id) => {
                let name = &self.model.interface.variables[id.index()].name;
                let message = format!("`{name}` is discrete, so it has no derivative");
                return self.error(place, message, "a state is a Real, and a `when` changes it by `reinit`");
            }
            _ => return self.refuse(place, "`der` of an expression is", "give the expression a variable of its own"),
        };
        Some(Typed { expr, ty: Type::Real, variability: Variability::Continuous })
    }

    fn previous(&mut self, name: &str, x: &Typed, place: Place, context: Context) -> Option<Typed> {
        match x.expr {
            _ if x.variability <= Variability::Parameter => Some(x.clone()),
            Expr::Variable(id) if x.variability == Variability::Discrete || context.instant => {
                Some(Typed { expr: Expr::Previous(id), ty: x.ty.clone(), variability: Variability::Discrete })
            }
            Expr::Variable(_) => {
                let message = format!("`{name}` of a continuous variable is allowed only in the body of a `when`");
                self.error(place, message, "give the variable its value in a `when`, or declare an input `discrete`")
            }
            _ => self.error(place, format!("`{name}` needs a variable"), "give the expression a variable of its own"),
        }
    }
}
