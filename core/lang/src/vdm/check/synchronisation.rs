//! Permissions, mutexes and history counters.

use super::lookup::Found;
use super::*;

/// What one definition of a `sync` section asks of the operations of one name.
struct Constraint {
    name: String,
    counter: CounterId,
    permission: Permission,
    excludes: Vec<CounterId>,
    span: Span,
}

impl Checker<'_> {
    /// Reports a name that is not that of an operation.
    pub(super) fn operations_named(&mut self, class: ClassId, name: &Name) -> Vec<usize> {
        let mut operations = self.visible_callables(class, &name.text);
        operations.retain(|it| self.callables[*it].is_operation());
        if operations.is_empty() && !matches!(self.member(class, name, false), Found::Nothing(_)) {
            let hint = "functions, constructors and variables cannot stand here";
            self.error(name.at, format!("`{}` is not an operation", name.text), hint);
        }
        operations
    }

    /// The counter of the operations of a name, which from now on count in all classes that share objects with this.
    fn counter(&mut self, name: &Name) -> Option<CounterId> {
        let class = self.scope.context.class;
        let operations = self.qualifier(name).map(|stated| self.operations_named(stated, name))?;
        let first = &self.callables[*operations.first()?];
        let (message, hint) = if operations.iter().all(|it| self.callables[*it].kind == Kind::Pure) {
            ("is pure, so it is neither counted nor guarded", "leave `pure` out")
        } else if operations.iter().any(|it| self.callables[*it].is_static != first.is_static) {
            ("names both static operations and others", "give them different names")
        } else if !self.program.inherits(class, first.class) || (first.is_static && first.class != class) {
            ("belongs to another class", "move this to the `sync` section of that class")
        } else {
            let counter = Counter { name: name.text.clone(), of_class: first.is_static.then_some(class) };
            return Some(self.start_counting(counter));
        };
        self.error(name.at, format!("`{}` {message}", name.text), hint);
        None
    }

    fn start_counting(&mut self, counter: Counter) -> CounterId {
        let (counters, class) = (&mut self.program.counters, self.scope.context.class);
        let id = CounterId(counters.iter().position(|known| *known == counter).unwrap_or(counters.len()) as u32);
        let related = self.classes[class.index()].family.iter().flat_map(|heir| &self.classes[heir.index()].lineage);
        for symbol in related.filter_map(|it| self.classes[it.index()].symbols.get(&counter.name)).flatten() {
            let Symbol::Callable(index) = symbol else { continue };
            let it = &mut self.callables[*index];
            if matches!(it.kind, Kind::Operation | Kind::Asynchronous)
                && it.is_static.then_some(it.class) == counter.of_class
            {
                it.counter = Some(id);
            }
        }
        if id.index() == counters.len() {
            counters.push(counter);
        }
        id
    }

    pub(super) fn history(&mut self, word: &str, names: &[Name], at: &Span) -> Expr {
        if self.scope.context.role != Role::Permission {
            let hint = "write it after `per operation =>`, or count in an instance variable";
            return self.error(at, format!("`#{word}` can only be used in a permission"), hint);
        }
        let history = match word {
            "req" => History::Requested,
            "act" => History::Activated,
            "fin" => History::Finished,
            "active" => History::Active,
            _ => History::Waiting,
        };
        let counters = Vec::from_iter(names.iter().filter_map(|name| self.counter(name)));
        if let Some(counter) = counters.iter().map(|it| &self.program[*it]).find(|it| it.of_class.is_none()) {
            self.own_object(&counter.name.clone(), at);
        }
        make(E::History(history, counters), NAT, at)
    }

    fn permission(&mut self, name: &Name, test: &ast::Expr, at: Span) -> Option<Constraint> {
        let (counter, class) = (self.counter(name), self.scope.context.class);
        let has_object = counter.is_none_or(|it| self.program[it].of_class.is_none());
        let permission = match *test.kind {
            ast::ExprKind::Boolean(false) => Permission::Never,
            _ => {
                let context = Context::new(class, Role::Permission, has_object);
                Permission::When(self.routine((&format!("per {}", name.text), &at), context, |this| {
                    let holds = this.expr(test);
                    this.give(holds, &Type::Bool);
                }))
            }
        };
        Some(Constraint { name: name.text.clone(), counter: counter?, permission, excludes: Vec::new(), span: at })
    }

    /// One operation excludes itself. Several exclude each other, and none of them itself.
    fn mutex(&mut self, names: &[Name], at: &Span) -> Vec<Constraint> {
        let class = self.scope.context.class;
        let mut counters = Vec::from_iter(names.iter().filter_map(|name| self.counter(name)));
        for name in self.member_names(class).into_iter().filter(|_| names.is_empty()) {
            let mut all = self.visible_callables(class, &name).into_iter().map(|it| &self.callables[it]);
            if all.any(|it| matches!(it.kind, Kind::Operation | Kind::Asynchronous) && !it.is_static) {
                counters.push(self.start_counting(Counter { name, of_class: None }));
            }
        }
        if counters.iter().any(|it| self.program[*it].of_class != self.program[counters[0]].of_class) {
            self.error(at, "a `mutex` cannot mix static operations and others", "give each kind a `mutex` of its own");
        }
        let constraint = |(index, counter): (usize, &CounterId)| {
            let mut excludes = counters.clone();
            if counters.len() > 1 {
                excludes.remove(index);
            }
            let name = self.program[*counter].name.clone();
            Constraint { name, counter: *counter, permission: Permission::Always, excludes, span: at.clone() }
        };
        counters.iter().enumerate().map(constraint).collect()
    }

    pub(super) fn guards(&mut self) {
        let mut own = Vec::from_iter(self.class_list().map(|_| Vec::new()));
        let mut permitted = BTreeMap::new();
        for (class, member) in self.members() {
            self.scope.context = Context::new(class, Role::Permission, true);
            match &member.kind {
                MemberKind::Permission(name, test) => {
                    if let Some(first) = permitted.insert((class, &name.text), name.at) {
                        let error = Diagnostic::error(format!("`{}` has two permissions", name.text));
                        self.report(name.at, error.hint("join them with `and`").see(self.span(first), "the first"));
                    }
                    own[class.index()].extend(self.permission(name, test, self.span(member.at)));
                }
                MemberKind::Mutex(names) => own[class.index()].extend(self.mutex(names, &self.span(member.at))),
                _ => {}
            }
        }
        for class in self.class_list() {
            let mut by_counter = BTreeMap::<_, Vec<_>>::new();
            for &owner in &self.classes[class.index()].lineage {
                // What overrides an operation is a new one, which inherits no constraint.
                let is_kept = |constraint: &&Constraint| {
                    let mut operations = self.visible_callables(class, &constraint.name).into_iter();
                    operations.any(|it| self.program.inherits(owner, self.callables[it].class))
                        && self.program[constraint.counter].of_class.is_none_or(|only| only == class)
                };
                own[owner.index()]
                    .iter()
                    .filter(is_kept)
                    .for_each(|it| by_counter.entry(it.counter).or_default().push(it));
            }
            self.program.classes[class.index()].guards =
                by_counter.values().map(|all| self.guard(class, all)).collect();
        }
    }

    fn guard(&mut self, class: ClassId, all: &[&Constraint]) -> Guard {
        let tests =
            all.iter().filter_map(|it| if let Permission::When(test) = it.permission { Some(test) } else { None });
        let tests = Vec::from_iter(tests);
        let shown = all.iter().rfind(|it| it.permission != Permission::Always).unwrap_or(&all[0]);
        let at = shown.span.clone();
        let permission = match tests[..] {
            _ if all.iter().any(|it| it.permission == Permission::Never) => Permission::Never,
            [] => Permission::Always,
            [only] => Permission::When(only),
            _ => Permission::When(self.routine(("", &at), Context::new(class, Role::Permission, true), |this| {
                let fails = |test: &RoutineId| not(direct(*test, Some(this.this(&at)), Vec::new(), Type::Bool, &at));
                let arms = tests.iter().map(|test| (fails(test), truth(E::Bool(false), &at))).collect();
                this.give(first_of(arms, truth(E::Bool(true), &at), &Type::Bool, &at), &Type::Bool);
            })),
        };
        let excludes = BTreeSet::from_iter(all.iter().flat_map(|it| it.excludes.iter().copied()));
        Guard { counter: shown.counter, permission, excludes: excludes.into_iter().collect(), span: at }
    }
}
