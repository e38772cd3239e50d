//! Equation sections into scalar equations, jumps and checks, with every `if` and `when` moved into expressions.

use std::collections::HashMap;

use lockstep_ir::equations::{Equation, Form, Signal};
use lockstep_ir::{Binary, Expr, VariableId};
use lockstep_model::Role;

use super::iteration::expressions;
use super::tree::{Origin, Variability};
use super::value::{Item, Ty, Value};
use super::{Body, Fallible, Flattener, Mode, Stop, terms};
use crate::modelica::ast::{self, Branch, Clause, ClauseKind, Index, Place, Section};

impl Body {
    fn append(&mut self, mut other: Self) {
        self.equations.append(&mut other.equations);
        self.reinits.append(&mut other.reinits);
        self.checks.append(&mut other.checks);
        self.links.append(&mut other.links);
        self.errors.append(&mut other.errors);
    }

    fn derivatives(&self) -> Vec<VariableId> {
        terms::derivatives(self.equations.iter().flat_map(|equation| [&equation.left, &equation.right]))
    }

    fn has_when(&self) -> bool {
        self.equations.iter().any(|it| it.form == Form::When)
            || !self.reinits.is_empty()
            || self.checks.iter().any(|it| it.momentary)
    }
}

/// For each of the first equations, the one among the second that has the same left side.
fn partners(first: &[Equation], second: &[Equation]) -> Vec<Option<usize>> {
    let mut by_left: HashMap<String, Vec<usize>> = HashMap::new();
    second.iter().enumerate().rev().for_each(|(at, it)| by_left.entry(format!("{:?}", it.left)).or_default().push(at));
    first.iter().map(|equation| by_left.get_mut(&format!("{:?}", equation.left))?.pop()).collect()
}

/// One equation for each pair of corresponding ones. They correspond by their left sides, and with `acausal`, the
/// real ones that remain do so by their order.
fn pair_up(condition: &Expr, first: Vec<Equation>, second: Vec<Equation>, acausal: bool) -> Option<Vec<Equation>> {
    let partners = (first.len() == second.len()).then(|| partners(&first, &second))?;
    let mut second: Vec<_> = second.into_iter().map(Some).collect();
    let paired: Vec<_> = partners.into_iter().map(|partner| second[partner?].take()).collect();
    let mut rest = second.into_iter().flatten();
    let residual = |it: Equation| terms::lean(Binary::Subtract, it.left, it.right);
    let merge = |(own, partner): (Equation, Option<Equation>)| {
        let Some(other) = partner else {
            let other = rest.next().filter(|other| acausal && own.form == Form::Real && other.form == Form::Real)?;
            let (span, right) = (own.span.clone(), terms::choose(condition.clone(), residual(own), residual(other)));
            return Some(Equation { left: Expr::Number(0.0), right, form: Form::Real, span });
        };
        let form = if own.form == other.form { own.form } else { Form::Real };
        Some(Equation { right: terms::choose(condition.clone(), own.right, other.right), form, ..own })
    };
    first.into_iter().zip(paired).map(merge).collect()
}

impl<'a> Flattener<'a> {
    pub(super) fn section(&mut self, section: &'a Section) -> Body {
        let mode = Mode {
            scope: self.cx.mode.scope,
            initial: section.initial,
            can_define: !section.initial,
            ..Mode::default()
        };
        let work = |it: &mut Self| if section.algorithm { it.algorithm(section) } else { it.clauses(&section.clauses) };
        self.with(mode, |it| it.body(terms::TRUE, work))
    }

    fn body(&mut self, guard: Expr, work: impl FnOnce(&mut Self) -> Fallible<()>) -> Body {
        let outer = std::mem::take(&mut self.cx.out);
        let result = self.guarded(guard, work);
        self.cx.out.errors.extend(result.err());
        std::mem::replace(&mut self.cx.out, outer)
    }

    /// An error in one does not stop the others.
    fn clauses(&mut self, clauses: &'a [Clause]) -> Fallible<()> {
        for clause in clauses {
            let result = self.clause(clause);
            self.cx.out.errors.extend(result.err());
        }
        Ok(())
    }

    fn clause(&mut self, Clause { kind, place }: &'a Clause) -> Fallible<()> {
        let mode = self.cx.mode;
        match kind {
            ClauseKind::Equal(left, right) => {
                for (left, value) in self.results(left, right)? {
                    let target = self.expression(left)?;
                    self.equate(target, value, left.place, *place)?;
                }
                Ok(())
            }
            ClauseKind::Call(call) => self.action(call),
            ClauseKind::If(branches, otherwise) => self.conditional(branches, otherwise, *place),
            ClauseKind::For(indices, body) => self.for_equation(indices, body),
            ClauseKind::When(_) | ClauseKind::Connect(..) if mode.in_when || mode.initial => {
                let what = if matches!(kind, ClauseKind::When(_)) { "when" } else { "connect" };
                self.error(
                    *place,
                    format!("a `{what}` cannot be inside a `when` or among initial equations"),
                    "move it out",
                )
            }
            ClauseKind::When(branches) => self.when(branches),
            ClauseKind::Connect(from, to) => self.connect(from, to, *place),
            _ => Err(Stop::Reported),
        }
    }

    fn for_equation(&mut self, indices: &'a [Index], body: &'a [Clause]) -> Fallible<()> {
        let Some((index, inner)) = indices.split_first() else { return self.clauses(body) };
        let (values, errors) = (self.values(index, &|| expressions(body))?, self.cx.out.errors.len());
        if let Some(range) = &index.1 {
            for (expr, _) in values.clone().scalars() {
                self.at_most(expr, Variability::Parameter, range.place, "the range of a `for` equation")?;
            }
        }
        for at in 0..values.items.len() {
            self.iterating(&index.0, values.row(at), |it| it.for_equation(inner, body))?;
            if self.cx.out.errors.len() > errors {
                break;
            }
        }
        Ok(())
    }

    fn equate(&mut self, left: Value, right: Value, target: Place, place: Place) -> Fallible<()> {
        if left.items.is_empty() && right.items.is_empty() {
            return Ok(());
        }
        let Some(ty) = left.ty.common(&right.ty) else { return self.mismatch(place, &left.ty, &right.ty) };
        if left.dims != right.dims {
            return self.misfit(place, &left.dims, &right.dims);
        }
        self.spend(10 * left.items.len(), place)?;
        for pair in left.items.into_iter().zip(right.items) {
            let (a, b) = match pair {
                (Item::Scalar(a), Item::Scalar(b)) => (a, b),
                (Item::Record(a), Item::Record(b)) => {
                    for (mut a, b) in a.into_iter().zip(b) {
                        // The parameters and constants of a record are not determined by its equation.
                        let is_known = a.ty == Ty::String
                            || a.scalars().iter().all(|(it, _)| self.variability(it) <= Variability::Parameter);
                        if !is_known {
                            self.equate(a, b, target, place)?;
                        }
                    }
                    continue;
                }
                _ => {
                    return self.refuse(
                        place,
                        "equations between strings are",
                        "write `parameter String s = \"text\"`",
                    );
                }
            };
            let role = |side: &Expr| {
                if let Expr::Variable(id) = side { Some(self.scalars[id.index()].variable.role) } else { None }
            };
            let is_unknown = |side: &Expr| matches!(role(side), Some(Role::Output | Role::Local));
            if self.cx.mode.in_when && !is_unknown(&a) {
                let message =
                    "the left side of an equation in a `when` must be a variable, and not an input or a parameter";
                return self.error(target, message, "write `x = …`, or `reinit(x, …)` for a state");
            }
            if self.cx.mode.in_when && left.ty == Ty::Real && self.is_in_part(&a) {
                let message = "a `when` cannot give a value to a Real variable of another model";
                return self.error(target, message, "give it to a variable of this model, and equate the two");
            }
            if left.ty == Ty::Integer
                && right.ty == Ty::Real
                && is_unknown(&a)
                && (self.cx.mode.in_when || !is_unknown(&b))
            {
                return self.mismatch(place, &left.ty, &right.ty);
            }
            let form = if ty == Ty::Real { Form::Real } else { Form::Discrete };
            let (left, right) =
                if form == Form::Discrete && role(&a).is_none() && is_unknown(&b) { (b, a) } else { (a, b) };
            self.cx.out.equations.push(Equation { left, right, form, span: self.span(place) });
        }
        Ok(())
    }

    /// Whether it is a variable of a model or a block that is a component of the present one.
    fn is_in_part(&self, expr: &Expr) -> bool {
        let Expr::Variable(id) = expr else { return false };
        let Origin::Declared(member) = self.scalars[id.index()].origin else { return false };
        let (node, here) = (self.members[member].node, self.scopes[self.cx.mode.scope].node);
        let is_model = |node: &usize| *node == here || matches!(self.nodes[*node].kind, "model" | "block");
        let holder = [node].into_iter().chain(self.ancestors(node)).find(is_model);
        holder.is_some_and(|holder| self.ancestors(holder).any(|it| it == here))
    }

    /// A condition on parameters stays in the model if the branches differ in their right sides only.
    fn conditional(&mut self, branches: &'a [Branch], otherwise: &'a [Clause], place: Place) -> Fallible<()> {
        let Some(((test, clauses), rest)) = branches.split_first() else { return self.clauses(otherwise) };
        let condition = self.typed(test, &Ty::Boolean)?;
        if let Some(truth) = self.settled(&condition) {
            return if truth != 0.0 { self.clauses(clauses) } else { self.conditional(rest, otherwise, place) };
        }
        let mut first = self.body(condition.clone(), |it| it.clauses(clauses));
        let mut second = self.body(terms::not(condition.clone()), |it| it.conditional(rest, otherwise, place));
        let in_when = self.cx.mode.in_when;
        let either = |test: &dyn Fn(&Body) -> bool| test(&first) || test(&second);
        let (failed, connects, has_when) = (
            either(&|it| !it.errors.is_empty()),
            either(&|it| !it.links.is_empty()),
            !in_when && either(&Body::has_when),
        );
        let counts = (first.equations.len(), second.equations.len());
        let alike = !(failed || connects || has_when)
            && counts.0 == counts.1
            && first.derivatives() == second.derivatives()
            && partners(&first.equations, &second.equations).iter().all(Option::is_some);
        if !alike && self.is_knowable(&condition) {
            let (chosen, other) = if self.known(&condition, test.place, "the condition")? != 0.0 {
                (first, second)
            } else {
                (second, first)
            };
            self.cx.out.append(chosen);
            self.cx.out.errors.extend(other.errors.into_iter().filter(Stop::is_unconditional));
            return Ok(());
        }
        if !alike && self.failed && self.variability(&condition) <= Variability::Parameter {
            return Err(Stop::Reported);
        }
        let sides = (std::mem::take(&mut first.equations), std::mem::take(&mut second.equations));
        [first, second].into_iter().for_each(|body| self.cx.out.append(body));
        if failed {
            return Ok(());
        }
        if connects || has_when {
            let message = format!(
                "a `{}` can be inside an `if` only if the condition is a parameter",
                if connects { "connect" } else { "when" }
            );
            return self.error(
                place,
                message,
                if connects { "connect a switch" } else { "put the `if` inside the `when`" },
            );
        }
        let condition = self.share(condition, &Ty::Boolean, counts.0, place)?;
        let Some(merged) = pair_up(&condition, sides.0, sides.1, !in_when) else {
            let message = match counts {
                (a, b) if a == b => {
                    "the branches of this `if` do not give values to the same discrete variables".to_owned()
                }
                (a, b) => format!("the branches of this `if` have different numbers of equations: {a}, {b}"),
            };
            return self.error(place, message, "determine the same variables in each branch, and in `else`");
        };
        self.cx.out.equations.extend(merged);
        Ok(())
    }

    fn when(&mut self, branches: &'a [Branch]) -> Fallible<()> {
        let (mut arms, mut none_before, errors) = (Vec::new(), Vec::new(), self.cx.out.errors.len());
        for (test, clauses) in branches {
            let trigger = self.trigger(test).unwrap_or_else(|stop| {
                self.cx.out.errors.push(stop);
                terms::FALSE
            });
            let (guard, mode) = (
                terms::and(terms::all(&none_before), trigger.clone()),
                Mode { in_when: true, no_event: true, ..self.cx.mode },
            );
            let mut body = self.with(mode, |it| it.body(guard, |it| it.clauses(clauses)));
            none_before.push(terms::not(trigger.clone()));
            arms.push((trigger, std::mem::take(&mut body.equations)));
            self.cx.out.append(body);
        }
        if self.cx.out.errors.len() > errors {
            return Ok(());
        }
        let idle = |it: &Equation| Equation {
            right: if let Expr::Variable(id) = it.left { Expr::Previous(id) } else { terms::FALSE },
            ..it.clone()
        };
        let idle = arms[0].1.iter().map(idle).collect();
        let Some(merged) = arms.into_iter().try_rfold(idle, |rest, (trigger, own)| pair_up(&trigger, own, rest, false))
        else {
            let message = "the branches of this `when` do not give values to the same variables";
            return self.error(branches[branches.len() - 1].0.place, message, "keep a value with `x = pre(x)`");
        };
        self.cx.out.equations.extend(merged.into_iter().map(|equation| Equation { form: Form::When, ..equation }));
        Ok(())
    }

    /// What holds at the moments when a `when` branch is due.
    pub(super) fn trigger(&mut self, test: &'a ast::Expr) -> Fallible<Expr> {
        let (conditions, mut triggers) = (self.all_of(test, &Ty::Boolean)?, Vec::new());
        if conditions.dims.len() > 1 {
            return self.error(test.place, "the condition of a `when` must be a scalar or a vector", "use `vector(…)`");
        }
        for condition in conditions.exprs() {
            triggers.extend(self.initial_among(&condition));
            triggers.push(self.signal(Signal::Rising { condition, span: self.span(test.place) }, test.place));
        }
        Ok(terms::fold(Binary::Or, triggers, terms::FALSE))
    }

    /// The `initial()` among the alternatives of a condition.
    pub(super) fn initial_among(&self, condition: &Expr) -> Option<Expr> {
        match condition {
            Expr::Binary(Binary::Or, left, right) => self.initial_among(left).or_else(|| self.initial_among(right)),
            Expr::Variable(id) if matches!(self.scalars[id.index()].origin, Origin::Signal(Signal::Initial)) => {
                Some(condition.clone())
            }
            _ => None,
        }
    }
}
