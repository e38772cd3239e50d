//! Calls of operations from code that must not change anything.
//!
//! Models from before the word `pure` call plain operations there. That is an error only if the operation does change
//! something, which shows once all bodies are checked.

use super::*;

pub struct DoubtfulCall {
    routine: RoutineId,
    name: String,
    role: Role,
    /// Whether it could be declared `pure`.
    is_users_operation: bool,
    at: Span,
}

impl Checker<'_> {
    pub(super) fn check_purity(&mut self, callee: &Callable<'_>, name: &Name) {
        let Context { role, is_copy, .. } = self.scope.context;
        let is_plain = matches!(callee.kind, Kind::Operation | Kind::Asynchronous);
        // A function may call a plain operation, so a call of one is in doubt too.
        let is_indirect = callee.kind == Kind::Function && ![Role::Function, Role::Breakpoint].contains(&role);
        if role.may_change_state() || is_copy || !(is_plain || is_indirect) {
            return;
        } else if role == Role::Breakpoint {
            let message = format!("a condition cannot call the operation `{}`", name.text);
            self.error(name.at, message, "declare that operation `pure`");
            return;
        }
        let (is_users_operation, at) = (is_plain && !self.program[callee.class].is_built_in, self.span(name.at));
        self.doubtful_calls.push(DoubtfulCall {
            routine: callee.id,
            name: name.text.clone(),
            role,
            is_users_operation,
            at,
        });
    }

    /// The routines that may change an object other than one that they are making, or a static variable.
    fn changers(&self) -> BTreeSet<RoutineId> {
        let constructors = self.callables.iter().filter(|it| it.kind == Kind::Constructor).map(|it| it.id);
        let makers =
            BTreeSet::from_iter(constructors.chain(self.program.fields.iter().filter_map(|it| it.initialiser)));
        let (mut callers, mut open) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (routine, id) in self.program.routines.iter().zip((0..).map(RoutineId)) {
            let mut changes = routine.kind == RoutineKind::Asynchronous;
            for item in routine.items() {
                match item {
                    Item::Statement(S::Assign(Target { variable, .. }, _), _) => match variable {
                        Variable::Local(_) => {}
                        Variable::Field(object, _) if *object.kind == E::This && makers.contains(&id) => {}
                        _ => changes = true,
                    },
                    Item::Statement(S::Start(_) | S::Stop(_), _) => changes = true,
                    Item::Expr(expr) => {
                        if let E::Call(call) = &*expr.kind {
                            callers.entry(call.routine).or_default().push(id);
                        }
                    }
                    _ => {}
                }
            }
            open.extend(changes.then_some(id));
        }
        for (old, all) in &self.replacements {
            all.iter().for_each(|(_, new)| callers.entry(*new).or_default().push(*old));
        }
        let mut changers = BTreeSet::new();
        while let Some(id) = open.pop() {
            if changers.insert(id) {
                open.extend(callers.get(&id).into_iter().flatten());
            }
        }
        changers
    }

    pub(super) fn judge_doubtful_calls(&mut self) {
        let changers = if self.doubtful_calls.is_empty() { BTreeSet::new() } else { self.changers() };
        for DoubtfulCall { routine, name, role, is_users_operation, at } in std::mem::take(&mut self.doubtful_calls) {
            let caller = role.noun();
            if changers.contains(&routine) && role == Role::Function {
                let hint = "only classic VDM allows that; make the function an operation";
                self.warn(&at, format!("a function calls the operation `{name}`, which changes state"), hint);
            } else if changers.contains(&routine) {
                let hint = "call a function or a `pure` operation that only reads";
                self.error(&at, format!("{caller} cannot call `{name}`, which changes state"), hint);
            } else if is_users_operation {
                let message = format!("{caller} calls the operation `{name}`, which is not declared `pure`");
                self.warn(&at, message, "it changes nothing, so declare it `pure`");
            }
        }
    }
}
