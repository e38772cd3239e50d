//! Built-in functions and operators with function syntax.

use lockstep_ir::equations::{Outcome, Piece, Reinit, Signal};
use lockstep_ir::{Binary, Expr, Function};
use lockstep_model::{Role, Type};

use super::finish::Demand;
use super::references::Tense;
use super::tree::Variability;
use super::value::{Item, Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, terms};
use crate::modelica::ast::{self, Arguments, ExprKind, Place};
use crate::modelica::library::{BINARY, ELEMENTARY};

/// The operators that make sense only in a model.
const TIMED: [&str; 9] = ["der", "initial", "sample", "pre", "edge", "change", "delay", "reinit", "terminate"];

/// The names of the arguments, and how many of them must be given. After `…` there may be any number.
fn signature(name: &str) -> (&'static [&'static str], usize) {
    match name {
        "initial" => (&[], 0),
        "sample" => (&["start", "interval"], 2),
        "smooth" => (&["order", "expression"], 2),
        "homotopy" => (&["actual", "simplified"], 2),
        "semiLinear" => (&["x", "positiveSlope", "negativeSlope"], 3),
        "delay" => (&["expr", "delayTime", "delayMax"], 2),
        "assert" => (&["condition", "message", "level"], 2),
        "terminate" => (&["message"], 1),
        "reinit" => (&["x", "value"], 2),
        "size" => (&["x", "dimension"], 1),
        "linspace" => (&["x1", "x2", "n"], 3),
        "zeros" | "ones" => (&["n", "…"], 1),
        "fill" => (&["x", "n", "…"], 2),
        "cat" => (&["dimension", "x", "…"], 2),
        "cross" | "outerProduct" | "atan2" | "min" | "max" | "div" | "mod" | "rem" => (&["x", "y"], 2),
        _ => (&["x"], 1),
    }
}

impl<'a> Flattener<'a> {
    fn arguments(&self, function: &str, arguments: &'a Arguments, place: Place) -> Fallible<Vec<&'a ast::Expr>> {
        let (names, required) = signature(function);
        let mut given: Vec<_> = arguments.positional.iter().collect();
        let named = |name: &&str| arguments.named.iter().find(|(given, _)| given.text == *name).map(|(_, value)| value);
        given.extend(names.iter().skip(arguments.positional.len()).map_while(named));
        let all_used =
            given.len() == arguments.positional.len() + arguments.named.len() && arguments.indices.is_empty();
        if all_used && given.len() >= required && (given.len() <= names.len() || names.contains(&"…")) {
            return Ok(given);
        }
        self.error(
            place,
            format!("wrong arguments for `{function}`"),
            format!("write `{function}({})`", names.join(", ")),
        )
    }

    /// Its result, if it has one.
    pub(super) fn builtin(&mut self, name: &str, arguments: &'a Arguments, place: Place) -> Fallible<Option<Value>> {
        if self.cx.mode.in_function && TIMED.contains(&name) {
            return self.error(
                place,
                format!("`{name}` cannot be used in a function"),
                "use it in the model, and pass the result",
            );
        }
        if self.cx.builder.is_some() && matches!(name, "delay" | "reinit" | "terminate" | "der") {
            return self.refuse(place, &format!("`{name}` in a loop of varying length is"), "move it out of the loop");
        }
        let single = arguments.positional.len() == 1 && arguments.named.is_empty();
        let value = match name {
            "array" => self.array(arguments, place),
            "sum" | "product" => self.reduction(name, arguments, place),
            "min" | "max" if single => self.reduction(name, arguments, place),
            "sample" if single => self.refuse(place, "the clocked `sample` is", "write `sample(start, interval)`"),
            "String" => self.string(arguments, place),
            _ => {
                let given = self.arguments(name, arguments, place)?;
                match name {
                    "assert" | "terminate" => return self.assertion(&given, place).map(|()| None),
                    "reinit" => return self.reinit(&given, place).map(|()| None),
                    "size" | "ndims" => self.measure(name, &given),
                    "zeros" | "ones" | "fill" | "identity" | "linspace" | "cat" => self.construct(name, &given, place),
                    "scalar" | "vector" | "matrix" | "transpose" | "symmetric" | "diagonal" | "outerProduct"
                    | "skew" | "cross" => self.reshape(name, &given, place),
                    _ if TIMED.contains(&name) => self.timed(name, &given, place),
                    _ => self.elementwise(name, &given, place),
                }
            }
        };
        value.map(Some)
    }

    fn elementwise(&mut self, name: &str, given: &[&'a ast::Expr], place: Place) -> Fallible<Value> {
        let (no_event, first) = (self.cx.mode.no_event, given[0]);
        let eventful = move |expr| if no_event { terms::quiet(expr) } else { expr };
        if let Some(&(_, mut operator)) = BINARY.iter().find(|(known, _)| *known == name) {
            let (x, y) = (self.expression(first)?, self.expression(given[1])?);
            let ordered = matches!(name, "min" | "max") && matches!(x.ty, Ty::Boolean | Ty::Enumeration(_));
            let wanted = if ordered { x.ty.clone() } else { Ty::Real };
            if let Some((value, at)) = [&x, &y].into_iter().zip(given).find(|(value, _)| !wanted.accepts(&value.ty)) {
                return self.mismatch(at.place, &wanted, &value.ty);
            }
            if wanted == Ty::Boolean {
                operator = if name == "min" { Binary::And } else { Binary::Or };
            }
            let ty = x.ty.common(&y.ty).filter(|_| name != "atan2").unwrap_or(Ty::Real);
            return self
                .pairwise(x, y, ty, place, |x, y| Item::Scalar(eventful(terms::binary(operator, x.expr(), y.expr()))));
        }
        let (function, ty) = match name {
            "noEvent" => return self.with(Mode { no_event: true, ..self.cx.mode }, |it| it.expression(first)),
            "smooth" => {
                let order = self.typed(first, &Ty::Integer)?;
                if !self.cx.mode.in_function {
                    self.at_most(&order, Variability::Parameter, first.place, "the order")?;
                }
                return self.expression(given[1]);
            }
            "homotopy" => return self.all_of(given[1], &Ty::Real).and_then(|_| self.all_of(first, &Ty::Real)),
            "semiLinear" => return self.semi_linear(given, place),
            "Integer" => {
                return match self.expression(first)? {
                    value @ Value { ty: Ty::Enumeration(_), .. } => Ok(Value { ty: Ty::Integer, ..value }),
                    _ => self.error(place, "`Integer` takes an enumeration", "round a number with `integer(…)`"),
                };
            }
            "abs" => (Function::Abs, None),
            "sign" => (Function::Sign, Some(Ty::Integer)),
            "floor" => (Function::Floor, Some(Ty::Real)),
            "ceil" => (Function::Ceil, Some(Ty::Real)),
            "integer" => (Function::Floor, Some(Ty::Integer)),
            _ => (ELEMENTARY.iter().find(|(known, _)| *known == name).ok_or(Stop::Reported)?.1, Some(Ty::Real)),
        };
        let x = self.all_of(first, &Ty::Real)?;
        let ty = ty.unwrap_or_else(|| x.ty.clone());
        Ok(x.map(ty, |x| eventful(terms::call(function, x))))
    }

    fn semi_linear(&mut self, given: &[&'a ast::Expr], place: Place) -> Fallible<Value> {
        let values = given.iter().map(|it| self.all_of(it, &Ty::Real)).collect::<Fallible<Vec<_>>>()?;
        let dims = values.iter().map(|value| value.dims.clone()).max_by_key(Vec::len).unwrap_or_default();
        let mut columns = Vec::new();
        for value in values {
            let value = self.broadcast(value, &dims, place)?;
            columns.push(self.share_all(value, 2, place)?.exprs());
        }
        let element = |at: usize| {
            let [x, positive, negative] = [0, 1, 2].map(|column| columns[column][at].clone());
            let is_positive = terms::quiet(terms::binary(Binary::GreaterOrEqual, x.clone(), Expr::Number(0.0)));
            terms::binary(Binary::Multiply, x, terms::choose(is_positive, positive, negative))
        };
        Ok(Value::new(Ty::Real, dims, (0..columns[0].len()).map(element)))
    }

    fn timed(&mut self, name: &str, given: &[&'a ast::Expr], place: Place) -> Fallible<Value> {
        let signal = match name {
            "initial" => Signal::Initial,
            "sample" => {
                let (start, interval) = (self.typed(given[0], &Ty::Real)?, self.typed(given[1], &Ty::Real)?);
                if self.variability(&start).max(self.variability(&interval)) > Variability::Parameter {
                    return self.error(
                        place,
                        "the arguments of `sample` must be parameters",
                        "use `when time >= pre(next)`",
                    );
                }
                Signal::Sample { start, interval, span: self.span(place) }
            }
            "der" => return self.derivative(given[0], place),
            "delay" => return self.delay(given, place),
            _ => return self.previous(name, given[0], place),
        };
        Ok(Value::scalar(Ty::Boolean, self.signal(signal, place)))
    }

    fn derivative(&mut self, argument: &'a ast::Expr, place: Place) -> Fallible<Value> {
        let value = match &argument.kind {
            ExprKind::Reference(reference) => self.reference(reference, Tense::Declared)?,
            _ => self.expression(argument)?,
        };
        if value.ty != Ty::Real {
            return self.error(place, format!("{} has no derivative", value.ty.a()), "declare it `Real`");
        }
        Ok(value.map(Ty::Real, |expr| match expr {
            _ if self.variability(&expr) <= Variability::Parameter => Expr::Number(0.0),
            Expr::Time => Expr::Number(1.0),
            Expr::Variable(id) if self.scalars[id.index()].variable.role != Role::Input => {
                self.demands.push((id, Demand::Continuous, self.span(place)));
                Expr::Derivative(id)
            }
            _ => Expr::Derivative(self.define_variable(expr, Type::Real, place)),
        }))
    }

    fn delay(&mut self, given: &[&'a ast::Expr], place: Place) -> Fallible<Value> {
        let (value, time) = (self.expression(given[0])?, self.typed(given[1], &Ty::Real)?);
        if !Ty::Real.accepts(&value.ty) {
            return self.refuse(
                place,
                &format!("`delay` of {} is", value.ty.a()),
                "delay a Real, and compare the result",
            );
        }
        let longest = given.get(2).map_or_else(|| Ok(time.clone()), |longest| self.typed(longest, &Ty::Real))?;
        if self.variability(&longest) > Variability::Parameter {
            let hint = "for a delay that varies, write `delay(x, time, longest)`";
            return self.error(given[given.len() - 1].place, "the longest delay must be a parameter", hint);
        }
        if terms::literal(&time)
            .is_some_and(|time| time < 0.0 || terms::literal(&longest).is_some_and(|longest| time > longest))
        {
            return self.error(given[1].place, "the delay is negative, or above the longest delay", "change the time");
        }
        Ok(value.map(Ty::Real, |expr| match terms::literal(&expr) {
            Some(_) => expr,
            None => Expr::Delay(Box::new([expr, time.clone(), longest.clone()])),
        }))
    }

    /// `pre`, `edge` and `change`.
    fn previous(&mut self, name: &str, argument: &'a ast::Expr, place: Place) -> Fallible<Value> {
        let mut before = match &argument.kind {
            ExprKind::Reference(reference) if reference.name.text != "time" => {
                self.reference(reference, Tense::Previous)?
            }
            _ => {
                return self.error(
                    place,
                    format!("`{name}` needs a variable"),
                    "give the expression a variable of its own",
                );
            }
        };
        let span = self.span(place);
        for (expr, _) in before.scalars().into_iter().filter(|_| !(self.cx.mode.in_when || self.cx.mode.initial)) {
            expr.walk(&mut |part| {
                if let Expr::Previous(id) = part {
                    self.demands.push((*id, Demand::Discrete, span.clone()));
                }
            });
        }
        let now = match (name, &before.ty) {
            ("pre", _) => return Ok(before),
            ("edge", _) => self.all_of(argument, &Ty::Boolean)?,
            (_, Ty::String | Ty::Record(_)) => return self.mismatch(argument.place, &Ty::Real, &before.ty),
            _ => self.expression(argument)?,
        };
        self.pairwise(now, before, Ty::Boolean, place, |now, before| {
            Item::Scalar(match name {
                "edge" => terms::and(now.expr(), terms::not(before.expr())),
                _ => terms::binary(Binary::NotEqual, now.expr(), before.expr()),
            })
        })
    }

    fn reinit(&mut self, given: &[&'a ast::Expr], place: Place) -> Fallible<()> {
        if !self.cx.mode.in_when {
            return self.error(place, "`reinit` must be inside a `when`", "a state jumps at an event");
        }
        let (states, values) = (self.all_of(given[0], &Ty::Real)?, self.expression(given[1])?);
        let values = self.fit(values, &Ty::Real, &states.dims, given[1].place)?;
        for (state, value) in states.exprs().into_iter().zip(values.exprs()) {
            let Expr::Variable(state) = state else {
                return self.error(given[0].place, "`reinit` needs a state", "name a variable that appears in `der`");
            };
            let reinit = Reinit { guard: terms::all(&self.cx.guards), state, value, span: self.span(place) };
            self.cx.out.reinits.push(reinit);
        }
        Ok(())
    }

    /// `assert`, or with one argument `terminate`.
    fn assertion(&mut self, given: &[&'a ast::Expr], place: Place) -> Fallible<()> {
        let fails = if given.len() > 1 { terms::not(self.typed(given[0], &Ty::Boolean)?) } else { terms::TRUE };
        let text = given[given.len().min(2) - 1];
        let message =
            self.guarded(fails.clone(), |it| it.with(Mode { no_event: true, ..it.cx.mode }, |it| it.expression(text)))?;
        let Some(Item::Text(message)) = self.fit(message, &Ty::String, &[], text.place)?.items.pop() else {
            return Ok(());
        };
        let mut is_warning = terms::FALSE;
        if let Some(given) = given.get(2) {
            let level = self.typed(given, &super::root::assertion_level())?;
            if !self.cx.mode.in_function {
                self.at_most(&level, Variability::Parameter, given.place, "the level")?;
            }
            is_warning = terms::binary(Binary::Equal, level, terms::whole(1));
        }
        self.check(terms::and(is_warning.clone(), fails.clone()), Outcome::Warning, message.clone(), place);
        let outcome = if given.len() > 1 { Outcome::Violation } else { Outcome::Finish };
        self.check(terms::and(terms::not(is_warning), fails), outcome, message, place);
        Ok(())
    }

    /// The options shape a constant. A value that varies is only ever shown in a message, and is shown in full.
    fn string(&mut self, arguments: &'a Arguments, place: Place) -> Fallible<Value> {
        let [argument] = &arguments.positional[..] else {
            return self.error(place, "wrong arguments for `String`", "write `String(x, significantDigits = 6)`");
        };
        let (value, mut options) = (self.expression(argument)?, [6.0, 0.0, 1.0]);
        for (name, given) in &arguments.named {
            let Some(at) =
                ["significantDigits", "minimumLength", "leftJustified"].iter().position(|it| *it == name.text)
            else {
                return self.refuse(
                    name.place,
                    &format!("the option `{}` of `String` is", name.text),
                    "use `significantDigits`",
                );
            };
            let given = self.typed(given, if at == 2 { &Ty::Boolean } else { &Ty::Integer })?;
            options[at] = self.known(&given, name.place, "an option of `String`")?.clamp(0.0, 1000.0);
        }
        if matches!(value.ty, Ty::String | Ty::Record(_)) {
            return self.mismatch(argument.place, &Ty::Real, &value.ty);
        }
        let ty = value.ty.clone();
        let expr = self.fit(value, &ty, &[], argument.place)?.expr();
        let Some(number) = self.settled(&expr) else {
            return Ok(Value::single(Ty::String, Item::Text(vec![Piece::Value(expr, ty.plain())])));
        };
        let text = if ty == Ty::Real {
            significant(number, options[0] as usize)
        } else {
            ty.plain().value(number).to_string()
        };
        let width = options[1] as usize;
        Ok(Value::text(if options[2] != 0.0 { format!("{text:<width$}") } else { format!("{text:>width$}") }))
    }
}

/// As `%g` in C.
fn significant(number: f64, digits: usize) -> String {
    let digits = digits.max(1);
    let scientific = format!("{number:.*e}", digits - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let exponent: i32 = exponent.parse().unwrap_or_default();
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    if (-4..digits as i32).contains(&exponent) {
        trimmed(&format!("{number:.*}", (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}
