//! The threads of classes, and the statements that start and stop them.

use super::coercion::{any_set, elements};
use super::lookup::Found;
use super::*;

impl Checker<'_> {
    pub(super) fn threads(&mut self) {
        let mut own = vec![None; self.classes.len()];
        let mut seen = BTreeSet::new();
        for (class, member) in self.members() {
            let MemberKind::Thread(thread) = &member.kind else { continue };
            let at = self.span(member.at);
            self.scope.context = Context::new(class, Role::Operation, true);
            if self.is_system(class) {
                self.error(&at, "a `system` cannot have a thread", "give it to a class, and deploy an object of that");
            } else if !seen.insert(class) {
                self.error(&at, "a class can have only one thread", "give each thread a class of its own");
            } else {
                own[class.index()] = self.thread(thread, at);
            }
        }
        for class in self.class_list() {
            let lineage = self.classes[class.index()].lineage.iter().copied();
            let owners = Vec::from_iter(lineage.filter(|it| self.classes[it.index()].has_thread));
            let Some(&nearest) = owners.last() else { continue };
            if let Some(other) = owners.iter().find(|it| !self.program.inherits(nearest, **it)) {
                let [name, a, b] = [class, *other, nearest].map(|it| &self.program[it].name);
                let message = format!("`{name}` inherits a thread from both `{a}` and `{b}`");
                self.error(&self.program[class].span.clone(), message, "give it a thread of its own");
            }
            self.program.classes[class.index()].thread = own[nearest.index()].clone();
        }
    }

    fn thread(&mut self, thread: &ast::Thread, at: Span) -> Option<Thread> {
        let context = self.scope.context.clone();
        let (times, operation, word, form) = match thread {
            ast::Thread::Periodic(times, operation) => (times, operation, "periodic", "period, jitter, delay, offset"),
            ast::Thread::Sporadic(times, operation) => (times, operation, "sporadic", "delay, bound, offset"),
            ast::Thread::Procedural(body) => {
                let job = self.routine(("thread", &at), context, |this| {
                    let block = this.block(body);
                    this.emit(block);
                });
                return Some(Thread { release: Release::Once, job, span: at });
            }
            ast::Thread::Error => return None,
        };
        let mut routines = Vec::new();
        for (index, time) in times.iter().enumerate() {
            let context = Context { role: Role::Initialiser, ..context.clone() };
            routines.push(self.routine((word, &self.span(time.at)), context, |this| {
                let (time, _) = this.operand(time, &REAL);
                if word == "periodic" && index == 0 && matches!(*time.kind, E::Number(period) if period < 1.0) {
                    this.error(
                        &time.span,
                        "the period is less than a nanosecond",
                        "times are in nanoseconds: 1 ms is `1E6`",
                    );
                }
                this.give(time, &REAL);
            }));
        }
        let job = self.job(operation);
        let release = match (word, &routines[..]) {
            ("periodic", &[period, jitter, delay, offset]) => Release::Periodic { period, jitter, delay, offset },
            ("sporadic", &[delay, bound, offset]) => Release::Sporadic { delay, bound, offset },
            _ => {
                let message = format!("`{word}` takes {} times, but has {}", form.split(',').count(), times.len());
                self.error(&at, message, format!("write `{word}({form})(operation)`, in nanoseconds"));
                return None;
            }
        };
        Some(Thread { release, job: job?, span: at })
    }

    fn job(&mut self, name: &Name) -> Option<RoutineId> {
        let class = self.qualifier(name)?;
        let candidates = match self.member(class, name, name.class.is_none()) {
            Found::Nothing(_) => return None,
            Found::Field(_) => Vec::new(),
            Found::Callables(candidates) => candidates,
        };
        let can_be = |it: &&Callable<'_>| {
            it.is_operation()
                && it.parameters.is_empty()
                && it.result.is_none()
                && (it.is_static || self.program.inherits(self.scope.context.class, it.class))
        };
        let Some(job) = candidates.iter().map(|it| &self.callables[*it]).find(can_be).cloned() else {
            let message = format!("`{}` cannot be the job of a thread", name.text);
            self.error(name.at, message, "a thread runs an operation of type `() ==> ()`");
            return None;
        };
        self.check_access(job.access, job.class, name);
        if !job.is_static {
            return Some(job.id);
        }
        let at = self.span(name.at);
        Some(self.routine((&job.name, &at), self.scope.context.clone(), |this| {
            this.emit([evaluate(direct(job.id, None, Vec::new(), Type::Any, &at))]);
        }))
    }

    /// Either form takes an object or a set of them, as in Overture.
    pub(super) fn start_or_stop(&mut self, word: &str, objects: &ast::Expr, at: &Span, out: &mut Block) {
        let (value, role) = (self.expr(objects), self.scope.context.role);
        if !role.may_change_state() {
            self.error(at, format!("{} cannot use `{word}`", role.noun()), "only plain operations change state");
        }
        let statement = if word.starts_with("start") { S::Start } else { S::Stop };
        let may_be_set = self.part_like(&value.ty, &any_set()).is_some();
        if may_be_set && (word.ends_with("list") || self.fits(&value.ty, &any_set())) {
            let (over, ty) = self.of_kind(value, &any_set());
            let each = self.temporary(elements(&ty).0);
            let body = vec![(statement(self.active_object(self.read(each, &over.span))), at.clone())];
            out.push((S::ForEach(Bind { pattern: Pattern::Bind(each), over }, body), at.clone()));
        } else {
            out.push((statement(self.active_object(value)), at.clone()));
        }
    }

    fn active_object(&mut self, value: Expr) -> Expr {
        let alternatives = self.program.alternatives(&value.ty);
        let is_possible =
            |class: &ClassId| alternatives.iter().any(|ty| **ty == Type::Any || **ty == Type::Object(*class));
        let classes = Vec::from_iter(self.class_list().filter(is_possible));
        let is_active = |class: &ClassId| self.may_have(*class, |it| it.has_thread || it.is_orphan);
        match classes[..] {
            _ if alternatives.is_empty() => value,
            [] => self.misfit(&value, "an object", "threads belong to objects"),
            [class, ..] if !classes.iter().any(is_active) => {
                let hint = "give it a `thread` section, such as `periodic(1E6, 0, 0, 0)(step)`";
                self.error(&value.span, format!("`{}` has no thread", self.program[class].name), hint)
            }
            _ => self.narrowed(value, &relations::union(classes.into_iter().map(Type::Object).collect())),
        }
    }
}
