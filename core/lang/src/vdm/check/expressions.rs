//! Expressions: literals, names, choices and local definitions.

use lockstep_ir::procedures::{Place, Statement};
use lockstep_ir::{Binary, VariableId};
use lockstep_model::Diagnostic;
use lockstep_model::value::LARGEST_INTEGER;

use super::types::join;
use super::{Access, Checker, ONE_CLASS, SCALARS, Symbol, names_in};
use crate::vdm::ast::{At, Binding, Cases, Conditional, Expr, ExprKind, Name, Pattern, PatternKind};
use crate::vdm::typed::{Base, Held, Numeric, Step, StepKind, Term, TermKind, Ty, fail};

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &Expr, ty: &Ty) -> Term {
        let value = self.expr_for(expr, Some(ty));
        self.coerce(value, ty)
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Term {
        self.expr_for(expr, None)
    }

    /// A choice hands the type that is wanted down to its branches, so that a misfit is found in the branch.
    fn expr_for(&mut self, expr: &Expr, wanted: Option<&Ty>) -> Term {
        let at = expr.at;
        match &*expr.kind {
            ExprKind::Name(name) => self.read(name),
            ExprKind::Unary(operator, operand) => self.unary(operator, operand, at),
            ExprKind::Binary(operator, left, right) => self.binary(operator, left, right, at),
            ExprKind::Apply(callee, arguments) => self.call_for_value(callee, arguments, at),
            ExprKind::If(conditional) => self.if_expr(conditional, wanted, at),
            ExprKind::Cases(cases) => self.cases_expr(cases, wanted, at),
            ExprKind::Let(bindings, body) => self.scoped(|checker| {
                let (steps, value) = (checker.bindings(bindings), checker.branch(body, wanted));
                after(steps, value, at)
            }),
            _ => self.leaf(expr),
        }
    }

    fn branch(&mut self, expr: &Expr, wanted: Option<&Ty>) -> Term {
        match wanted {
            Some(ty) => self.expect(expr, ty),
            None => self.expr(expr),
        }
    }

    fn leaf(&mut self, expr: &Expr) -> Term {
        let at = expr.at;
        let (refused, hint) = match &*expr.kind {
            &ExprKind::Integer(whole) if whole >= LARGEST_INTEGER => {
                let hint = "integers must stay below 2^53; write a real number with an exponent, such as `1E20`";
                return self.error(at, "this integer is too large to be exact", hint);
            }
            &ExprKind::Integer(whole) => {
                return Term::constant(whole, Ty::number(if whole == 0.0 { Numeric::Nat } else { Numeric::Nat1 }), at);
            }
            &ExprKind::Real(number) => return Term::constant(number, Ty::REAL, at),
            &ExprKind::Boolean(truth) => return Term::constant(f64::from(truth), Ty::BOOL, at),
            ExprKind::Quote(quote) => return Term::constant(1.0, Ty::of(Base::Quotes([quote.clone()].into())), at),
            ExprKind::Old(name) => return self.old(name),
            ExprKind::Word("time") => return self.time(at),
            ExprKind::Field(object, name) if matches!(*object.kind, ExprKind::Word("self")) => {
                return self.member(name);
            }
            ExprKind::Character(_) => ("characters", SCALARS),
            ExprKind::Text(_) => ("strings as values", "a string can only be printed, as in IO`println(\"text\")"),
            ExprKind::Word("nil") => ("optional values", SCALARS),
            ExprKind::Word("undefined") => ("`undefined` values", "give it a value"),
            ExprKind::Word("threadid") => ("thread identifiers", "a controller has one thread"),
            ExprKind::Word(_) | ExprKind::New(..) | ExprKind::ClassTest(..) => ("objects", ONE_CLASS),
            ExprKind::Field(..) => ("fields of records and objects", SCALARS),
            ExprKind::Binder("lambda", ..) | ExprKind::Instantiate(..) => ("functions as values", SCALARS),
            ExprKind::Binder(..) => ("quantifiers", "write a loop, or a recursive function"),
            ExprKind::Set(_) | ExprKind::SetRange(..) | ExprKind::SetComprehension(..) => ("sets", SCALARS),
            ExprKind::Sequence(_) | ExprKind::SequenceComprehension(..) | ExprKind::Subsequence(..) => {
                ("sequences", SCALARS)
            }
            ExprKind::Map(_) | ExprKind::MapComprehension(..) => ("maps", SCALARS),
            ExprKind::Tuple(_) | ExprKind::TupleSelect(..) => ("tuples", SCALARS),
            ExprKind::Record(name, _) if name.text == "token" => ("tokens", SCALARS),
            ExprKind::Record(..) | ExprKind::Modify(..) => ("records", SCALARS),
            ExprKind::Is(..) | ExprKind::Narrow(..) => ("type tests", "compare the value, as in `floor x = x`"),
            ExprKind::History(..) => ("history counters", "count in an instance variable"),
            _ => return Term::unknown(at),
        };
        self.refuse(at, refused, hint)
    }

    fn time(&mut self, at: At) -> Term {
        if self.scope.access == Access::Values {
            return self.error(at, format!("{} cannot read `time`", self.scope.what), "read it in an operation");
        }
        let slot = self.slot("", &Ty::INT);
        let held = Held { place: Place::Local(slot), ty: Ty::INT, at };
        after(vec![(StepKind::Plain(Statement::Clock(slot)), at), held.require_exact()], held.read(), at)
    }

    fn read(&mut self, name: &Name) -> Term {
        if let Some(bound) = self.bound(name) {
            self.defined(&Held { at: name.at, ..bound.held }, &name.text, bound.may_be_undefined)
        } else if name.class.as_deref() == Some("MATH") {
            self.math_constant(name)
        } else {
            self.member(name)
        }
    }

    fn member(&mut self, name: &Name) -> Term {
        let text = &name.text;
        match self.symbol(name) {
            Symbol::Field(field) if self.fields[field].is_port => self.error(
                name.at,
                format!("`{text}` is a port, and not its value"),
                format!("write `{text}.getValue()`"),
            ),
            Symbol::Field(field) => self.read_field(field, name),
            Symbol::Callable(_) => {
                self.refuse(name.at, "functions and operations as values", &format!("call it: `{text}(...)`"))
            }
            Symbol::Broken => Term::unknown(name.at),
        }
    }

    pub(super) fn field(&mut self, field: usize, at: At) -> Held {
        let ty = self.fields[field].ty.clone();
        self.blocked |= ty.is_none();
        Held { place: Place::Variable(VariableId(field as u32)), ty: ty.unwrap_or(Ty::UNKNOWN), at }
    }

    pub(super) fn read_field(&mut self, field: usize, name: &Name) -> Term {
        if self.scope.access == Access::Values && !self.fields[field].is_value {
            let message = format!("{} cannot read the instance variable `{}`", self.scope.what, name.text);
            return self.error(
                name.at,
                message,
                "only operations see instance variables; they can pass them to functions",
            );
        }
        self.scope.effects.reads.insert(field);
        let held = self.field(field, name.at);
        self.defined(&held, &name.text, self.fields[field].may_be_undefined)
    }

    fn defined(&mut self, held: &Held, name: &str, may_be_undefined: bool) -> Term {
        if !may_be_undefined {
            return held.read();
        }
        let has_value = held.read().combine(Binary::Equal, held.read(), Ty::BOOL);
        let check =
            held.require(has_value, &format!("`{name}` is read before it has a value"), "give it one with `:=`");
        self.guard(held.read(), |_| vec![check])
    }

    fn old(&mut self, name: &Name) -> Term {
        let hint = "`~` gives an instance variable's earlier value in an operation's `post`";
        let field = match self.symbol(name) {
            Symbol::Broken => return Term::unknown(name.at),
            Symbol::Field(field)
                if self.scope.old.is_some() && self.scope.access > Access::Values && !self.fields[field].is_port =>
            {
                field
            }
            _ => return self.error(name.at, format!("`{}~` has no meaning here", name.text), hint),
        };
        let ty = self.field(field, name.at).ty;
        let fresh = self.local("", ty, name.at);
        let copy = self.scope.old.get_or_insert_default().entry(field).or_insert(fresh).clone();
        self.defined(&Held { at: name.at, ..copy }, &name.text, self.fields[field].may_be_undefined)
    }

    /// Leaves the names in scope.
    pub(super) fn bindings(&mut self, bindings: &[Binding]) -> Vec<Step> {
        let mut steps = Vec::new();
        for binding in bindings {
            match binding {
                Binding::Value(definition) => {
                    let ty = definition.ty.as_ref().map(|ty| self.ty(ty));
                    let value = self.branch(&definition.value, ty.as_ref());
                    let held = self.bind(&definition.pattern, ty.unwrap_or_else(|| value.ty.clone()));
                    steps.push(Held { at: held.at.to(value.at), ..held }.assign(value));
                }
                Binding::Function(function) => {
                    self.refuse(function.name.at, "local functions", "define it under `functions`");
                    self.name_unknown([function.name.text.as_str()]);
                }
                Binding::Choice(bind, _) => {
                    self.refuse(
                        bind.patterns[0].at,
                        "choices with `let ... in set` or `be st`",
                        "write `let name = value in`",
                    );
                    self.name_unknown(bind.patterns.iter().flat_map(names_in));
                }
            }
        }
        steps
    }

    fn name_unknown<'n>(&mut self, names: impl IntoIterator<Item = &'n str>) {
        let held = self.local("", Ty::UNKNOWN, At::default());
        names.into_iter().for_each(|name| self.name(name, &held));
    }

    fn if_expr(&mut self, conditional: &Conditional<Expr>, wanted: Option<&Ty>, at: At) -> Term {
        let mut arms = Vec::new();
        for (condition, value) in &conditional.arms {
            arms.push((self.expect(condition, &Ty::BOOL), self.branch(value, wanted)));
        }
        let otherwise = conditional.otherwise.as_ref().map(|value| self.branch(value, wanted));
        self.choice(arms, otherwise, None, at)
    }

    fn cases_expr(&mut self, cases: &Cases<Expr>, wanted: Option<&Ty>, at: At) -> Term {
        let (subject, step) = self.subject(&cases.subject);
        let mut arms = Vec::new();
        for (patterns, value) in &cases.arms {
            arms.push(self.scoped(|checker| (checker.matches(&subject, patterns), checker.branch(value, wanted))));
        }
        let others = cases.others.as_ref().map(|value| self.branch(value, wanted));
        let choice = self.choice(arms, others, Some(&subject), at);
        after(vec![step], choice, at)
    }

    fn choice(&mut self, arms: Vec<(Term, Term)>, otherwise: Option<Term>, subject: Option<&Held>, at: At) -> Term {
        let mut values = arms.iter().map(|(_, value)| value).chain(&otherwise);
        let mut ty = values.next().map_or(Ty::UNKNOWN, |first| first.ty.clone());
        for value in values {
            ty = join(&ty, &value.ty).unwrap_or_else(|| self.mismatch(value, &ty).ty);
        }
        let otherwise = otherwise.map(|value| self.coerce(value, &ty)).unwrap_or_else(|| {
            let (message, hint) = ("no case matches {}", "add a case for it, or `others`");
            let never = Term::constant(0.0, Ty::BOOL, at);
            let refusal = subject.map_or(fail(message, hint, at), |subject| subject.require(never, message, hint));
            after(vec![refusal], Term::constant(1.0, ty.clone(), at), at)
        });
        let arms = arms.into_iter().map(|(condition, value)| (condition, self.coerce(value, &ty))).collect();
        Term::new(TermKind::Choose(arms, otherwise), ty, at)
    }

    /// Evaluates once what is needed several times.
    pub(super) fn hold(&mut self, value: Term) -> (Held, Step) {
        let held = self.local("", value.ty.clone(), value.at);
        let step = held.assign(value);
        (held, step)
    }

    pub(super) fn subject(&mut self, subject: &Expr) -> (Held, Step) {
        let value = self.expr(subject);
        self.hold(value)
    }

    /// Whether any of the patterns matches. Leaves their names in scope.
    pub(super) fn matches(&mut self, subject: &Held, patterns: &[Pattern]) -> Term {
        let mut tests: Vec<_> = patterns.iter().map(|pattern| self.matches_one(subject, pattern)).collect();
        // Joined pair by pair, so that a long list makes a low tree.
        while tests.len() > 1 {
            let mut rest = std::mem::take(&mut tests).into_iter();
            while let Some(first) = rest.next() {
                tests.push(
                    rest.next().into_iter().fold(first, |first, second| first.combine(Binary::Or, second, Ty::BOOL)),
                );
            }
        }
        tests.pop().unwrap_or_else(|| Term::unknown(subject.at))
    }

    fn matches_one(&mut self, subject: &Held, pattern: &Pattern) -> Term {
        let at = pattern.at;
        match &*pattern.kind {
            PatternKind::Value(value) => {
                let value = self.expr(value);
                return self.equality(Binary::Equal, subject.read(), value);
            }
            PatternKind::Name(name) => {
                if self.symbols.contains_key(name) || self.scope.names.iter().any(|bound| bound.name == *name) {
                    let warning =
                        Diagnostic::warning(format!("this pattern is a new `{name}`, which matches every value"));
                    self.report(at, warning.hint(format!("write `({name})` to compare with the existing one")));
                }
                self.name(name, subject);
            }
            _ => _ = self.bind(pattern, Ty::UNKNOWN),
        }
        Term::constant(1.0, Ty::BOOL, at)
    }
}

fn after(steps: Vec<Step>, value: Term, at: At) -> Term {
    let ty = value.ty.clone();
    Term::new(TermKind::After(steps, value), ty, at)
}
