//! Equation sections into plain equations, jumps and checks, with every `if` and `when` moved into expressions.

use lockstep_ir::equations::algebra::{combine, prune};
use lockstep_ir::equations::{Check, Equation, Form, Outcome, Piece, Reinit, Signal};
use lockstep_ir::{Binary, Expr, Unary, VariableId};
use lockstep_model::{Role, Type};

use super::expressions::common;
use super::{Checker, Context, Typed, Variability};
use crate::modelica::ast::{self, Arguments, Branch, Clause, ClauseKind, Composition, ExprKind, Place};
use crate::modelica::library;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Within {
    Section,
    Initial,
    When,
}

impl Within {
    fn context(self) -> Context {
        Context { instant: self != Self::Section, no_event: false }
    }
}

/// What a list of clauses comes to.
#[derive(Default)]
struct Body {
    equations: Vec<Equation>,
    reinits: Vec<Reinit>,
    checks: Vec<Check>,
    /// Whether a clause had an error, so that its equations cannot be counted.
    broken: bool,
}

fn and(left: Expr, right: Expr) -> Expr {
    prune(Expr::binary(Binary::And, left, right))
}

/// A balanced tree, since a list can be long.
fn any(parts: &[Expr]) -> Expr {
    match parts {
        [] => Expr::Boolean(false),
        [only] => only.clone(),
        _ => Expr::binary(Binary::Or, any(&parts[..parts.len() / 2]), any(&parts[parts.len() / 2..])),
    }
}

impl Body {
    /// Takes over the jumps and checks of a branch that is active while `guard` holds.
    fn take_actions(&mut self, branch: &mut Self, guard: &Expr) {
        let guarded = |inner| and(guard.clone(), inner);
        self.reinits.extend(branch.reinits.drain(..).map(|it| Reinit { guard: guarded(it.guard), ..it }));
        self.checks.extend(branch.checks.drain(..).map(|it| Check { condition: guarded(it.condition), ..it }));
    }

    /// The same for each of several branches, of which the first whose condition holds is active.
    fn take_all_actions(&mut self, conditions: &[Expr], branches: &mut [Self]) {
        for (index, branch) in branches.iter_mut().enumerate() {
            let own = conditions.get(index).cloned().unwrap_or(Expr::Boolean(true));
            let first =
                if index == 0 { Expr::Boolean(true) } else { Expr::unary(Unary::Not, any(&conditions[..index])) };
            self.take_actions(branch, &and(first, own));
        }
    }

    fn derivatives(&self) -> Vec<VariableId> {
        let mut found = Vec::new();
        for side in self.equations.iter().flat_map(|equation| [&equation.left, &equation.right]) {
            side.walk(&mut |part| {
                if let Expr::Derivative(id) = part {
                    found.push(*id);
                }
            });
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

impl Checker<'_, '_> {
    pub(super) fn sections(&mut self, composition: &Composition) {
        for section in &composition.sections {
            if section.algorithm {
                self.refuse::<()>(section.place, "`algorithm` sections are", "write equations");
                continue;
            }
            let mut body = self.body(&section.clauses, if section.initial { Within::Initial } else { Within::Section });
            let mut actions = Body::default();
            let guard = if section.initial { self.signal(Signal::Initial) } else { Expr::Boolean(true) };
            actions.take_actions(&mut body, &guard);
            let all = &mut self.model.equations;
            if section.initial { &mut all.initial } else { &mut all.always }.extend(body.equations);
            all.reinits.extend(actions.reinits);
            all.checks.extend(actions.checks);
        }
    }

    fn body(&mut self, clauses: &[Clause], within: Within) -> Body {
        let mut body = Body::default();
        for Clause { kind, place } in clauses {
            let done = match kind {
                ClauseKind::Equal(left, right) => self.equation(left, right, within).map(|it| body.equations.push(it)),
                ClauseKind::Call(call) => self.action(call, within, &mut body),
                ClauseKind::If(branches, otherwise) => self.conditional(branches, otherwise, *place, within, &mut body),
                ClauseKind::When(branches) if within == Within::Section => self.when(branches, &mut body),
                ClauseKind::When(_) => {
                    let message = "a `when` cannot be inside another `when` or among initial equations";
                    self.error(*place, message, "use `if` here, or move it out")
                }
                ClauseKind::Connect(..) => self.refuse(*place, "`connect` is", "write equations, or wire blocks"),
                _ => self.refuse(*place, "`for` equations are", "write each equation out"),
            };
            body.broken |= done.is_none();
        }
        body
    }

    fn equation(&mut self, left: &ast::Expr, right: &ast::Expr, within: Within) -> Option<Equation> {
        let place = left.place.to(right.place);
        let (target, value) = (self.expression(left, within.context()), self.expression(right, within.context()));
        let (target, value) = (target?, value?);
        if within == Within::When {
            let role = |id: VariableId| self.model.interface.variables[id.index()].role;
            if !matches!(target.expr, Expr::Variable(id) if matches!(role(id), Role::Output | Role::Local)) {
                let message =
                    "the left side of an equation in a `when` must be a variable, and not an input or a parameter";
                return self.error(left.place, message, "write `x = …`, or `reinit(x, …)` for a state");
            }
            if !target.ty.accepts(&value.ty) {
                return self.mismatch(right.place, &target.ty, &value.ty);
            }
        }
        self.equate(target, value, place, within != Within::Section)
    }

    pub(super) fn equate(&mut self, left: Typed, right: Typed, place: Place, instant: bool) -> Option<Equation> {
        let ty = common(&left.ty, &right.ty).or_else(|| self.mismatch(place, &left.ty, &right.ty))?;
        let unknown =
            |side: &Typed| side.variability > Variability::Parameter && matches!(side.expr, Expr::Variable(_));
        if left.ty == Type::Integer && unknown(&left) && right.ty == Type::Real && !unknown(&right) {
            return self.mismatch(place, &left.ty, &right.ty);
        }
        if ty != Type::Real && !instant && left.variability.max(right.variability) == Variability::Continuous {
            let message = format!("this equation would change {} without an event", super::a(&ty));
            return self.error(place, message, "use comparisons outside `noEvent`, which raise events");
        }
        let form = if ty == Type::Real { Form::Real } else { Form::Discrete };
        Some(Equation { left: left.expr, right: right.expr, form, span: self.span(place) })
    }

    fn conditional(
        &mut self,
        all: &[Branch],
        otherwise: &[Clause],
        place: Place,
        within: Within,
        into: &mut Body,
    ) -> Option<()> {
        let conditions: Vec<_> = all.iter().map(|(it, _)| self.typed(it, &Type::Boolean, within.context())).collect();
        let bodies = all.iter().map(|(_, body)| &body[..]).chain([otherwise]);
        let bodies: Vec<_> = bodies.map(|body| self.body(body, within)).collect();
        let conditions: Vec<_> = conditions.into_iter().collect::<Option<_>>()?;
        if bodies.iter().any(|body| body.broken) {
            return None;
        }
        self.merge(conditions, bodies, place, within, into)
    }

    fn merge(
        &mut self,
        conditions: Vec<Typed>,
        mut bodies: Vec<Body>,
        place: Place,
        within: Within,
        into: &mut Body,
    ) -> Option<()> {
        let variability = conditions.iter().map(|condition| condition.variability).max()?;
        let conditions: Vec<_> = conditions.into_iter().map(|condition| condition.expr).collect();
        let equations = || bodies.iter().flat_map(|body| &body.equations);
        let has_when = equations().any(|it| it.form == Form::When)
            || (within != Within::When
                && bodies.iter().any(|body| !body.reinits.is_empty() || body.checks.iter().any(|it| it.momentary)));
        let same_states = bodies.iter().all(|body| body.derivatives() == bodies[0].derivatives());
        let merged = if has_when { None } else { pair_up(&conditions, &bodies, within != Within::When) };
        if variability <= Variability::Parameter && (merged.is_none() || !(same_states || within == Within::Initial)) {
            let mut chosen = conditions.len();
            for (index, condition) in conditions.iter().enumerate() {
                if self.structural(condition, place)? != 0.0 {
                    chosen = chosen.min(index);
                }
            }
            into.equations.append(&mut bodies[chosen].equations);
            into.take_actions(&mut bodies[chosen], &Expr::Boolean(true));
            return Some(());
        }
        let Some(merged) = merged else {
            if has_when {
                let message = "a `when` can be inside an `if` only if the condition is a parameter";
                return self.error(place, message, "put the `if` inside the `when`");
            }
            let counts: Vec<_> = bodies.iter().map(|body| body.equations.len().to_string()).collect();
            let message = match counts.iter().all(|count| *count == counts[0]) {
                true => "the branches of this `if` do not give values to the same discrete variables".to_owned(),
                false => {
                    format!("the branches of this `if` have different numbers of equations: {}", counts.join(", "))
                }
            };
            return self.error(place, message, "determine the same variables in each branch, and in `else`");
        };
        if variability == Variability::Continuous
            && within == Within::Section
            && merged.iter().any(|it| it.form != Form::Real)
        {
            return self.error(
                place,
                "this `if` would change a discrete variable without an event",
                "remove `noEvent`",
            );
        }
        into.equations.extend(merged);
        into.take_all_actions(&conditions, &mut bodies);
        Some(())
    }

    fn when(&mut self, branches: &[Branch], into: &mut Body) -> Option<()> {
        let triggers: Vec<_> = branches.iter().map(|(condition, _)| self.trigger(condition)).collect();
        let mut bodies: Vec<_> = branches.iter().map(|(_, body)| self.body(body, Within::When)).collect();
        let triggers: Vec<_> = triggers.into_iter().collect::<Option<_>>()?;
        if bodies.iter().any(|body| body.broken) {
            return None;
        }
        let literal = |expr: &mut Expr| *expr = Expr::NoEvent(Box::new(expr.clone()));
        let mut idle = Body { equations: bodies[0].equations.clone(), ..Body::default() };
        for equation in &mut idle.equations {
            if let Expr::Variable(id) = equation.left {
                equation.right = Expr::Previous(id);
            }
        }
        for body in &mut bodies {
            body.equations.iter_mut().for_each(|equation| literal(&mut equation.right));
            body.reinits.iter_mut().flat_map(|it| [&mut it.guard, &mut it.value]).for_each(literal);
            body.checks.iter_mut().for_each(|check| literal(&mut check.condition));
        }
        bodies.push(idle);
        let Some(merged) = pair_up(&triggers, &bodies, false) else {
            let message = "the branches of this `when` do not give values to the same variables";
            return self.error(branches.last()?.0.place, message, "keep a value with `x = pre(x)`");
        };
        into.equations.extend(merged.into_iter().map(|equation| Equation { form: Form::When, ..equation }));
        into.take_all_actions(&triggers, &mut bodies);
        Some(())
    }

    /// What holds at the moments when a `when` branch is due.
    fn trigger(&mut self, condition: &ast::Expr) -> Option<Expr> {
        let parts = match &condition.kind {
            ExprKind::Array(list) if list.indices.is_empty() && list.named.is_empty() => &list.positional[..],
            _ => std::slice::from_ref(condition),
        };
        let mut triggers = Vec::new();
        for part in parts {
            triggers.push(self.typed(part, &Type::Boolean, Context::default()).and_then(|typed| {
                if typed.variability == Variability::Continuous {
                    return self.error(part.place, "the condition of a `when` must raise events", "remove `noEvent`");
                }
                let at_start = self.initial_among(&typed.expr);
                let rising = self.signal(Signal::Rising { condition: typed.expr, span: self.span(part.place) });
                Some(any(&at_start.into_iter().chain([rising]).collect::<Vec<_>>()))
            }));
        }
        Some(any(&triggers.into_iter().collect::<Option<Vec<_>>>()?))
    }

    /// The `initial()` among the alternatives of a condition.
    fn initial_among(&self, condition: &Expr) -> Option<Expr> {
        match condition {
            Expr::Binary(Binary::Or, left, right) => self.initial_among(left).or_else(|| self.initial_among(right)),
            &Expr::Local(at) if self.model.equations.signals[at as usize] == Signal::Initial => Some(Expr::Local(at)),
            _ => None,
        }
    }

    fn action(&mut self, call: &ast::Expr, within: Within, into: &mut Body) -> Option<()> {
        let ExprKind::Call(function, arguments) = &call.kind else { return None };
        let (name, place, context) = (self.callee(function)?, call.place, within.context());
        let (span, momentary) = (self.span(place), within == Within::When);
        match name {
            "reinit" if !momentary => {
                self.error(place, "`reinit` must be inside a `when`", "a state jumps at an event")
            }
            "reinit" => self.reinit(arguments, place, context).map(|reinit| into.reinits.push(reinit)),
            "terminate" => {
                let given = self.arguments((name, arguments, place), &["message"], 1)?;
                let (condition, message) = (Expr::Boolean(true), self.message(given[0], context)?);
                into.checks.push(Check { condition, momentary, outcome: Outcome::Finish, message, span });
                Some(())
            }
            "assert" => {
                let given = self.arguments((name, arguments, place), &["condition", "message", "level"], 2)?;
                let (holds, message) = (self.typed(given[0], &Type::Boolean, context), self.message(given[1], context));
                let outcome = given.get(2).map_or(Some(Outcome::Violation), |level| self.level(level))?;
                let condition = Expr::unary(Unary::Not, holds?.expr);
                into.checks.push(Check { condition, momentary, outcome, message: message?, span });
                Some(())
            }
            _ => self.error(place, format!("the value of `{name}` is not used"), "an equation needs `=`"),
        }
    }

    fn reinit(&mut self, arguments: &Arguments, place: Place, context: Context) -> Option<Reinit> {
        let given = self.arguments(("reinit", arguments, place), &["x", "value"], 2)?;
        let (state, value) = (self.expression(given[0], context), self.typed(given[1], &Type::Real, context));
        let Expr::Variable(state) = state?.expr else {
            return self.error(given[0].place, "`reinit` needs a state", "name a variable that appears in `der`");
        };
        Some(Reinit { guard: Expr::Boolean(true), state, value: value?.expr, span: self.span(place) })
    }

    fn level(&mut self, level: &ast::Expr) -> Option<Outcome> {
        let ty = library::enumeration("AssertionLevel")?;
        let expr = self.known(level, &ty, Variability::Parameter, "the level")?;
        let warning = ty.value(self.structural(&expr, level.place)?).to_string() == "warning";
        Some(if warning { Outcome::Warning } else { Outcome::Violation })
    }

    /// Strings and `String(value)`, joined by `+`.
    fn message(&mut self, message: &ast::Expr, context: Context) -> Option<Vec<Piece>> {
        let (mut open, mut pieces) = (vec![message], Vec::new());
        while let Some(part) = open.pop() {
            match &part.kind {
                ExprKind::String(text) => pieces.push(Piece::Text(text.clone())),
                ExprKind::Binary("+", left, right) => open.extend([&**right, &**left]),
                ExprKind::Call(function, given) if function.name.text == "String" && !given.positional.is_empty() => {
                    let value = self.expression(&given.positional[0], context)?;
                    pieces.push(Piece::Value(value.expr, value.ty));
                }
                _ => {
                    return self.error(part.place, "expected a message", "write `\"text\"` or `\"x is \" + String(x)`");
                }
            }
        }
        Some(pieces)
    }
}

/// One equation for each set of corresponding equations in the branches, of which the last has no condition.
/// Equations correspond by their left sides. With `acausal`, the real ones that remain do so by their order.
fn pair_up(conditions: &[Expr], bodies: &[Body], acausal: bool) -> Option<Vec<Equation>> {
    let mut rest: Vec<Vec<&Equation>> = bodies.iter().map(|body| body.equations.iter().collect()).collect();
    let count = rest[0].len();
    if rest.iter().any(|equations| equations.len() != count) {
        return None;
    }
    let choose = |mut values: Vec<Expr>| {
        let last = values.pop().unwrap_or(Expr::Number(0.0));
        values.into_iter().zip(conditions).rfold(last, |rest, (value, test)| Expr::choose(test.clone(), value, rest))
    };
    let mut merged = Vec::new();
    for first in &bodies[0].equations {
        let position = |equations: &Vec<&Equation>| equations.iter().position(|other| other.left == first.left);
        if let Some(positions) = rest.iter().map(position).collect::<Option<Vec<_>>>() {
            let set: Vec<_> = rest.iter_mut().zip(positions).map(|(equations, at)| equations.remove(at)).collect();
            let form =
                if set.iter().all(|equation| equation.form == Form::Discrete) { Form::Discrete } else { Form::Real };
            let right = choose(set.iter().map(|equation| equation.right.clone()).collect());
            merged.push(Equation { left: first.left.clone(), right, form, span: set[0].span.clone() });
        }
    }
    if rest.iter().flatten().any(|equation| !acausal || equation.form != Form::Real) {
        return None;
    }
    for (index, first) in rest[0].iter().enumerate() {
        let residual = |it: &Vec<&Equation>| combine(Binary::Subtract, it[index].left.clone(), it[index].right.clone());
        let right = choose(rest.iter().map(residual).collect());
        merged.push(Equation { left: Expr::Number(0.0), right, form: Form::Real, span: first.span.clone() });
    }
    Some(merged)
}
