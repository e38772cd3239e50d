//! Statements.

use lockstep_ir::Binary;
use lockstep_ir::procedures::{self, Place};
use lockstep_model::Role;

use super::calls::Called;
use super::{Access, Bound, Checker, SCALARS, Symbol};
use crate::vdm::ast::{At, Cases, Conditional, Declaration, Expr, ExprKind, Name, Statement, StatementKind};
use crate::vdm::typed::{Base, Held, Step, StepKind, Term, TermKind, Ty, fail};

impl Checker<'_> {
    fn block(&mut self, statement: &Statement) -> Vec<Step> {
        let mut steps = Vec::new();
        self.statement(statement, &mut steps);
        steps
    }

    pub(super) fn statement(&mut self, statement: &Statement, out: &mut Vec<Step>) {
        let (at, names) = (statement.at, self.scope.names.len());
        match &*statement.kind {
            StatementKind::Block(declarations, statements) => {
                for declaration in declarations {
                    self.declare(declaration, names, out);
                }
                for statement in statements {
                    self.statement(statement, out);
                }
            }
            StatementKind::Let(bindings, body) => {
                out.append(&mut self.bindings(bindings));
                self.statement(body, out);
            }
            StatementKind::Assign(target, value) => {
                let target = self.target(target);
                self.assign(&target, value, at, out);
            }
            StatementKind::Atomic(assignments) => self.atomic(assignments, at, out),
            StatementKind::Call(callee, arguments) => self.call_statement(callee, arguments, at, out),
            StatementKind::If(conditional) => out.push((self.if_statement(conditional), at)),
            StatementKind::Cases(cases) => self.cases_statement(cases, at, out),
            StatementKind::While(condition, body) => {
                out.push((StepKind::While(self.expect(condition, &Ty::BOOL), self.block(body)), at.to(condition.at)));
            }
            StatementKind::For { counter, from, to, by, body } => {
                self.count(counter, (from, to, by.as_ref()), body, at, out)
            }
            StatementKind::Timed(word, cost, body) => {
                out.push((StepKind::Timed(self.cost(word, cost), self.block(body)), at.to(cost.at)));
            }
            StatementKind::Return(value) => self.give_back(value.as_ref(), at, out),
            StatementKind::Fail => {
                out.push(fail("an `error` statement was reached", "the model rules this case out", at))
            }
            other => self.refuse_statement(other, at),
        }
        self.scope.names.truncate(names);
    }

    fn refuse_statement(&mut self, statement: &StatementKind, at: At) {
        let (refused, hint) = match statement {
            StatementKind::ForSet(..) | StatementKind::ForSequence(..) => {
                ("loops over collections", "write `for i = 1 to n do`")
            }
            StatementKind::Nondeterministic(_) => {
                ("nondeterministic statements", "write a block, in the order that you mean")
            }
            StatementKind::Exit(_) | StatementKind::Always(..) | StatementKind::Trap(..) => {
                ("exceptions", "return a value that tells of the failure, or end the run with `error`")
            }
            StatementKind::Threads(..) => {
                ("statements that start or stop threads", "the class's thread starts with the run")
            }
            StatementKind::Specification(_) => ("specification statements", "write the statements that do it"),
            _ => return,
        };
        self.refuse(at, refused, hint);
    }

    /// `first` is where the names of this block begin.
    fn declare(&mut self, Declaration { name, ty, value }: &Declaration, first: usize, out: &mut Vec<Step>) {
        if let Some(earlier) = self.scope.names[first..].iter().find(|bound| bound.name == name.text) {
            self.twice(name, earlier.held.at);
        }
        let ty = self.ty(ty);
        let slot = self.slot(&name.text, &ty);
        let held = Held { place: Place::Local(slot), ty, at: name.at };
        match value {
            Some(value) => self.assign(&held, value, name.at.to(value.at), out),
            None => out.push((StepKind::Plain(procedures::Statement::Clear(slot)), name.at)),
        }
        self.scope.names.push(Bound {
            name: name.text.clone(),
            held,
            assignable: true,
            may_be_undefined: value.is_none(),
        });
    }

    fn target(&mut self, target: &Expr) -> Held {
        let at = target.at;
        match &*target.kind {
            ExprKind::Name(name) => match self.bound(name) {
                Some(bound) if bound.assignable => return bound.held,
                Some(_) => {
                    let hint =
                        "parameters, loop counters and names from `let` are fixed; declare a variable with `dcl`";
                    self.error(at, format!("cannot assign to `{}`", name.text), hint)
                }
                None => match self.symbol(name) {
                    Symbol::Field(field) if self.fields[field].is_port => {
                        let hint = format!("write `{}.setValue(...)`", name.text);
                        self.error(at, format!("cannot assign to the port object `{}`", name.text), hint)
                    }
                    Symbol::Field(field) => return self.writable_field(field, name),
                    Symbol::Callable(_) => {
                        self.error(at, format!("cannot assign to `{}`", name.text), "a result is given with `return`")
                    }
                    Symbol::Broken => Term::unknown(at),
                },
            },
            ExprKind::Field(..) | ExprKind::Apply(..) => self.refuse(at, "assignments to fields and elements", SCALARS),
            _ => self.error(at, "cannot assign to this", "the left of `:=` names a variable"),
        };
        self.local("", Ty::UNKNOWN, at)
    }

    pub(super) fn writable_field(&mut self, field: usize, name: &Name) -> Held {
        let (text, at) = (&name.text, name.at);
        if self.fields[field].is_value {
            self.error(
                at,
                format!("cannot assign to the value `{text}`"),
                "what changes belongs under `instance variables`",
            );
        } else if self.fields[field].variable.role == Role::Input {
            self.error(
                at,
                format!("cannot assign to the input `{text}`"),
                "its wire gives its value; copy it to a variable",
            );
        } else if self.scope.access < Access::WriteState {
            self.error(
                at,
                format!("{} cannot assign to `{text}`", self.scope.what),
                "only plain operations change state",
            );
        } else if self.scope.writable.as_ref().is_some_and(|writable| !writable.contains(&field)) {
            self.error(at, format!("the `ext` clause does not allow writing `{text}`"), format!("add `wr {text}`"));
        }
        self.scope.effects.writes.insert(field);
        self.field(field, at)
    }

    pub(super) fn assign(&mut self, target: &Held, value: &Expr, at: At, out: &mut Vec<Step>) {
        out.push((StepKind::Assign(target.place, self.expect(value, &target.ty)), at));
        if matches!(target.place, Place::Variable(_)) {
            self.check_invariant(at, out);
        }
    }

    fn check_invariant(&self, at: At, out: &mut Vec<Step>) {
        out.extend(self.has_invariant.then_some((StepKind::Plain(procedures::Statement::CheckInvariant), at)));
    }

    /// All right sides are evaluated before any is assigned.
    fn atomic(&mut self, assignments: &[(Expr, Expr)], at: At, out: &mut Vec<Step>) {
        let mut writes = Vec::new();
        for (target, value) in assignments {
            let target = self.target(target);
            let value = self.expect(value, &target.ty);
            let (held, step) = self.hold(value);
            out.push(step);
            writes.push(target.assign(held.read()));
        }
        out.append(&mut writes);
        self.check_invariant(at, out);
    }

    /// In VDM, a call statement that gives a value returns it from the caller too.
    fn call_statement(&mut self, callee: &Expr, arguments: &[Expr], at: At, out: &mut Vec<Step>) {
        match (self.call(callee, arguments, at), self.scope.result.clone()) {
            (Called::Steps(mut steps), _) => out.append(&mut steps),
            (Called::Value(value), _) if value.ty.base == Base::Unknown => {}
            (Called::Value(value), Some(result)) => {
                let value = self.coerce(value, &result.ty);
                out.extend([result.assign(value), (StepKind::Plain(procedures::Statement::Return), at)]);
            }
            (Called::Value(_), None) => {
                self.error(
                    at,
                    "the value of this call is not used",
                    "assign it, or drop it with `let - = ... in skip`",
                );
            }
        }
    }

    fn give_back(&mut self, value: Option<&Expr>, at: At, out: &mut Vec<Step>) {
        let name = self.scope.routine.name.clone();
        match (value, self.scope.result.clone()) {
            (Some(value), Some(result)) => self.assign(&result, value, at, out),
            (Some(value), None) if self.scope.is_constructor && matches!(*value.kind, ExprKind::Word("self")) => {}
            (Some(value), None) => {
                _ = self.error(value.at, format!("`{name}` returns no value"), "give it a result type after `==>`")
            }
            (None, Some(result)) => {
                _ = self.error(at, format!("`{name}` must return a value"), format!("its result is `{}`", result.ty))
            }
            (None, None) => {}
        }
        out.push((StepKind::Plain(procedures::Statement::Return), at));
    }

    fn otherwise(&mut self, statement: Option<&Statement>) -> Vec<Step> {
        statement.map(|statement| self.block(statement)).unwrap_or_default()
    }

    fn if_statement(&mut self, conditional: &Conditional<Statement>) -> StepKind {
        let mut arms = Vec::new();
        for (condition, body) in &conditional.arms {
            arms.push((self.expect(condition, &Ty::BOOL), self.block(body)));
        }
        StepKind::If(arms, self.otherwise(conditional.otherwise.as_ref()))
    }

    fn cases_statement(&mut self, cases: &Cases<Statement>, at: At, out: &mut Vec<Step>) {
        let (subject, step) = self.subject(&cases.subject);
        let mut arms = Vec::new();
        for (patterns, body) in &cases.arms {
            arms.push(self.scoped(|checker| (checker.matches(&subject, patterns), checker.block(body))));
        }
        out.extend([step, (StepKind::If(arms, self.otherwise(cases.others.as_ref())), at)]);
    }

    /// The bounds and the step are evaluated once, before the first round.
    fn count(
        &mut self,
        name: &Name,
        range: (&Expr, &Expr, Option<&Expr>),
        body: &Statement,
        at: At,
        out: &mut Vec<Step>,
    ) {
        let (from, to, by) = range;
        let at = at.to(by.unwrap_or(to).at);
        let (from, to) = (self.expect(from, &Ty::INT), self.expect(to, &Ty::INT));
        let by = by.map_or(Term::constant(1.0, Ty::INT, at), |by| self.expect(by, &Ty::INT));
        let (known_step, counter) = (by.as_constant(), self.local(&name.text, Ty::INT, at));
        let ((last, set_last), (step, set_step)) = (self.hold(to), self.hold(by));
        out.extend([counter.assign(from), set_last, set_step]);
        if known_step.is_none_or(|step| step == 0.0) {
            let moves = step.read().compare(Binary::NotEqual, 0.0);
            out.push(step.require(moves, "the step of this loop is 0", "count up or down by at least 1"));
        }
        let within = |relation| counter.read().combine(relation, last.read(), Ty::BOOL);
        let (up, down) = (within(Binary::LessOrEqual), within(Binary::GreaterOrEqual));
        let goes_on = match known_step {
            Some(step) => {
                if step > 0.0 {
                    up
                } else {
                    down
                }
            }
            None => {
                Term::new(TermKind::Choose(vec![(step.read().compare(Binary::Greater, 0.0), up)], down), Ty::BOOL, at)
            }
        };
        self.name(&name.text, &counter);
        let mut body = self.block(body);
        body.push(counter.assign(counter.read().combine(Binary::Add, step.read(), Ty::INT)));
        out.push((StepKind::While(goes_on, body), at));
    }

    /// In nanoseconds. Cycles cost nothing, since a controller runs on the virtual CPU.
    fn cost(&mut self, word: &str, cost: &Expr) -> Term {
        let (at, message) = (cost.at, format!("`{word}` is given {{}}, which is negative"));
        let mut cost = self.expect(cost, &Ty::REAL);
        if cost.as_constant().is_none_or(|cost| cost < 0.0) {
            cost = self.guard(cost, |held| {
                vec![held.require(
                    held.read().compare(Binary::GreaterOrEqual, 0.0),
                    &message,
                    "time only moves forward",
                )]
            });
        }
        if word == "cycles" {
            cost.combine(Binary::Multiply, Term::constant(0.0, Ty::REAL, at), Ty::REAL)
        } else {
            cost
        }
    }
}
