//! Classes: their hierarchy, the names of their members, and their invariants.

use super::*;

const MOST_ANCESTORS: usize = 100;

#[derive(Default)]
pub struct Details {
    /// It and its ancestors, in the order in which they are constructed.
    pub lineage: Vec<ClassId>,
    /// It and all that inherit from it.
    pub family: Vec<ClassId>,
    pub symbols: BTreeMap<String, Vec<Symbol>>,
    pub types: BTreeMap<String, (TypeId, Access)>,
    /// Definitions of which only the name could be made out.
    pub broken: BTreeSet<String>,
    /// Whether a superclass is missing, so that any name might be inherited.
    pub is_orphan: bool,
    pub has_invariant: bool,
    pub has_thread: bool,
    /// A member that is left to subclasses.
    pub unimplemented: Option<usize>,
    /// Gives a new object its start values, and runs the default constructors of its superclasses.
    pub preparation: Option<RoutineId>,
}

impl<'a> Checker<'a> {
    pub(super) fn declare_classes(&mut self) {
        for (class, id) in self.request.classes.iter().zip(self.class_list()) {
            let (name, span) = (class.name.text.clone(), self.span(class.name.at));
            let is_built_in = self.request.sources.is_built_in(class.name.at);
            self.program.classes.push(Class { name, span, is_built_in, ..Class::default() });
            let has = |test: fn(&MemberKind) -> bool| class.members.iter().any(|member| test(&member.kind));
            let broken = class.members.iter().filter_map(|member| match &member.kind {
                MemberKind::Error(name) => Some(name.as_ref()?.text.clone()),
                _ => None,
            });
            self.classes.push(Details {
                has_invariant: has(|kind| matches!(kind, MemberKind::Invariant(_))),
                has_thread: has(|kind| matches!(kind, MemberKind::Thread(_))),
                broken: broken.collect(),
                ..Details::default()
            });
            self.class_ids.entry(&class.name.text).or_insert(id);
        }
        let mut is_open = vec![None; self.classes.len()];
        let mut work = Vec::from_iter(self.class_list().map(|class| (class, true)));
        work.reverse();
        while let Some((class, enters)) = work.pop() {
            if !enters {
                self.inherit(class);
                is_open[class.index()] = Some(false);
            } else if is_open[class.index()].is_none() {
                is_open[class.index()] = Some(true);
                work.push((class, false));
                let parents = self.request.classes[class.index()].parents.iter();
                work.extend(parents.filter_map(|name| Some((*self.class_ids.get(&*name.text)?, true))));
            }
        }
    }

    /// Its parents have their lineages by now, unless they lie on a circle with it.
    fn inherit(&mut self, class: ClassId) {
        let (mut lineage, mut is_orphan) = (Vec::new(), false);
        for name in &self.request.classes[class.index()].parents {
            let Some(parent) = self.class_named(name) else {
                is_orphan = true;
                continue;
            };
            let inherited = &self.classes[parent.index()];
            let (message, hint) = if inherited.lineage.is_empty() {
                (format!("`{}` inherits from itself", self.program[class].name), "take a superclass out of the circle")
            } else if lineage.len() + inherited.lineage.len() > MOST_ANCESTORS {
                (format!("this makes more than {MOST_ANCESTORS} superclasses"), "hold objects instead of inheriting")
            } else if self.is_system(parent) || self.is_hardware(parent) {
                (
                    format!("no class can inherit from `{}`", name.text),
                    "it describes the hardware, and is not a part of it",
                )
            } else {
                let new = Vec::from_iter(inherited.lineage.iter().filter(|it| !lineage.contains(*it)));
                lineage.extend(new);
                is_orphan |= inherited.is_orphan;
                continue;
            };
            self.error(name.at, message, hint);
            is_orphan = true;
        }
        self.program.classes[class.index()].ancestors = lineage.clone();
        lineage.push(class);
        lineage.iter().for_each(|ancestor| self.classes[ancestor.index()].family.push(class));
        let details = &mut self.classes[class.index()];
        (details.lineage, details.is_orphan) = (lineage, is_orphan);
    }

    pub(super) fn is_system(&self, class: ClassId) -> bool {
        self.request.classes[class.index()].is_system
    }

    pub(super) fn is_hardware(&self, class: ClassId) -> bool {
        self.program[class].is_built_in && ["CPU", "BUS"].contains(&&*self.program[class].name)
    }

    pub(super) fn is_port(&self, class: ClassId) -> bool {
        self.program[class].is_built_in && self.program[class].name.ends_with("Port")
    }

    /// Whether an object that is known as one of this class may have, or inherit, some property.
    pub(super) fn may_have(&self, class: ClassId, property: fn(&Details) -> bool) -> bool {
        let details = |class: &ClassId| &self.classes[class.index()];
        details(&class).family.iter().flat_map(|it| &details(it).lineage).any(|it| property(details(it)))
    }

    pub(super) fn declare_members(&mut self) -> Vec<fields::Value<'a>> {
        let mut values = Vec::new();
        for (class, member) in self.members() {
            self.scope.context = Context::new(class, Role::Value, false);
            self.check_modifiers(member);
            match &member.kind {
                MemberKind::Value(definition) => values.push(self.declare_value(member, definition, values.len())),
                MemberKind::Variable(declaration) => self.declare_variable(member, declaration),
                MemberKind::Routine(routine) => self.declare_routine(member, routine),
                _ => {}
            }
        }
        let mut own = vec![Vec::new(); self.classes.len()];
        for (field, id) in self.program.fields.iter().zip(0..).filter(|(field, _)| !field.is_static) {
            own[field.class.index()].push(FieldId(id));
        }
        for (class, details) in self.program.classes.iter_mut().zip(&self.classes) {
            class.fields = details.lineage.iter().flat_map(|it| &own[it.index()]).copied().collect();
        }
        values
    }

    fn check_modifiers(&mut self, member: &ast::Member) {
        let is_operation = matches!(&member.kind, MemberKind::Routine(routine) if routine.is_operation);
        let mut access = None;
        for &(word, at) in member.modifiers.iter().filter(|_| !matches!(member.kind, MemberKind::Error(_))) {
            match word {
                "pure" | "async" if !is_operation => {
                    self.error(at, format!("only an operation can be `{word}`"), "leave the word out");
                }
                "public" | "protected" | "private" => {
                    if let Some(first) = access.replace(word) {
                        self.error(at, format!("this member is `{first}` already"), "leave one of the words out");
                    }
                }
                _ => {}
            }
        }
    }

    /// Makes a name known in the present class.
    pub(super) fn define(&mut self, name: &str, symbol: Symbol) {
        let class = self.scope.context.class.index();
        let known = self.classes[class].symbols.get(name).into_iter().flatten();
        let clash = known.copied().find(|other| self.collide(*other, symbol));
        let at = self.place_of(symbol);
        match (clash, symbol) {
            (None, _) => self.classes[class].symbols.entry(name.into()).or_default().push(symbol),
            (Some(first @ Symbol::Callable(_)), Symbol::Callable(_)) => {
                let error = Diagnostic::error(format!("`{name}` is defined twice for the same arguments"))
                    .hint("definitions of one name need parameters whose types have no value in common");
                self.report(&at, error.see(self.place_of(first), "first defined here"));
            }
            (Some(first), _) => self.twice(name, &at, self.place_of(first)),
        }
    }

    pub(super) fn class_invariants(&mut self) {
        let own = Vec::from_iter(self.class_list().map(|class| self.own_invariant(class)));
        for class in self.class_list() {
            let all = Vec::from_iter(self.classes[class.index()].lineage.iter().filter_map(|it| own[it.index()]));
            let at = self.program[class].span.clone();
            self.program.classes[class.index()].invariant = match all[..] {
                [] | [_] => all.first().copied(),
                _ => Some(self.routine(("", &at), Context::new(class, Role::Invariant, true), |this| {
                    all.iter().for_each(|each| this.emit([this.run_on_this(*each, &at)]));
                })),
            };
        }
    }

    fn own_invariant(&mut self, class: ClassId) -> Option<RoutineId> {
        let Class { name, span, .. } = self.program[class].clone();
        self.classes[class.index()].has_invariant.then(|| {
            self.routine(("inv", &span), Context::new(class, Role::Invariant, true), |this| {
                for member in this.members_of(class) {
                    let MemberKind::Invariant(test) = &member.kind else { continue };
                    let hint = "it must hold after each assignment; `atomic` makes several count as one";
                    let holds = this.condition(test);
                    this.emit([require(holds, format!("the invariant of `{name}` does not hold"), hint)]);
                }
            })
        })
    }

    pub(super) fn run_on_this(&self, routine: RoutineId, at: &Span) -> (S, Span) {
        evaluate(direct(routine, Some(self.this(at)), Vec::new(), Type::Any, at))
    }
}
