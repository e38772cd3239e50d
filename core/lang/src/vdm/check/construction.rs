//! Making objects: `new`, the root of a node, and its entry.

use super::calls::Receiver;
use super::*;

impl Checker<'_> {
    fn constructors(&self, class: ClassId) -> Vec<usize> {
        let mut all = self.visible_callables(class, &self.program[class].name);
        all.retain(|it| self.callables[*it].kind == Kind::Constructor && self.callables[*it].class == class);
        all
    }

    fn default_constructor(&self, class: ClassId) -> Option<RoutineId> {
        let mut all = self.constructors(class).into_iter().map(|it| &self.callables[it]);
        all.find(|it| it.parameters.is_empty()).map(|it| it.id)
    }

    fn preparation(&mut self, class: ClassId) -> RoutineId {
        let id = self.classes[class.index()].preparation.unwrap_or_else(|| self.reserve());
        *self.classes[class.index()].preparation.insert(id)
    }

    /// Each superclass has its start values and has run its default constructor before the next class gets its own.
    pub(super) fn preparations(&mut self) {
        for class in self.class_list() {
            let (id, at) = (self.preparation(class), self.program[class].span.clone());
            self.fill(id, ("", &at), Context::new(class, Role::Constructor, true), |this| {
                for part in this.classes[class.index()].lineage.clone() {
                    let fields = this.program[class].fields.iter().map(|it| &this.program[*it]);
                    let initialisers = fields.filter(|field| field.class == part).filter_map(|field| field.initialiser);
                    let routines = initialisers.chain(this.default_constructor(part).filter(|_| part != class));
                    let calls = Vec::from_iter(routines.map(|routine| this.run_on_this(routine, &at)));
                    this.emit(calls);
                }
            });
        }
    }

    fn check_concrete(&mut self, class: ClassId, at: &Span) {
        if let Some(member) = self.classes[class.index()].unimplemented.map(|it| &self.callables[it])
            && !self.is_excused(class, &member.name)
        {
            let error = Diagnostic::error(format!("`{}` is abstract, so it has no objects", self.program[class].name))
                .hint(format!("use a subclass that defines `{}`", member.name));
            self.report(at, error.see(member.span.clone(), "left to subclasses"));
        }
    }

    pub(super) fn new_object(&mut self, name: &Name, arguments: &[ast::Expr], at: &Span) -> Expr {
        let arguments = self.exprs(arguments);
        let Some(class) = self.class_named(name) else { return unreachable(at) };
        if self.is_system(class) {
            let hint = format!("the node makes the only one; reach its static variables as in {}`name", name.text);
            return self.error(name.at, "`new` cannot make a `system`", hint);
        } else if self.is_hardware(class) && !self.is_system(self.scope.context.class) {
            let hint = "declare it under the `instance variables` of a class that begins with `system`";
            self.error(name.at, format!("only a `system` can make a `{}`", name.text), hint);
        }
        self.construct(class, name, arguments, at)
    }

    fn construct(&mut self, class: ClassId, name: &Name, arguments: Vec<Expr>, at: &Span) -> Expr {
        self.check_concrete(class, &self.span(name.at));
        let (mut block, ty) = (Vec::new(), Type::Object(class));
        let arguments = Vec::from_iter(arguments.into_iter().map(|argument| self.hold(argument, &mut block)));
        let object = self.hold(make(E::Allocate(class), ty, at), &mut block);
        block.push(evaluate(direct(self.preparation(class), Some(object.clone()), Vec::new(), Type::Any, at)));
        let constructors = self.constructors(class);
        if constructors.is_empty() && !arguments.is_empty() && !self.is_excused(class, &name.text) {
            let hint = format!("a constructor is an operation named `{}`; they are not inherited", name.text);
            self.error(at, format!("`{}` has no constructor that takes arguments", name.text), hint);
        } else if !constructors.is_empty() && (!arguments.is_empty() || self.default_constructor(class).is_some()) {
            let call = match self.choose(&constructors, name, &arguments, at) {
                Ok(chosen) => self.invoke(chosen, name, Receiver::New(object.clone()), arguments, at),
                Err(failure) => failure,
            };
            block.extend(effects(call));
        }
        block.push((S::Constructed(object.clone()), at.clone()));
        after(block, object)
    }

    pub(super) fn node(&mut self) {
        let root = ClassId(self.request.root as u32);
        let at = self.program[root].span.clone();
        self.check_concrete(root, &at);
        let lineage = self.classes[root.index()].lineage.iter();
        let constructors = Vec::from_iter(lineage.filter_map(|it| self.default_constructor(*it)));
        let constructor = match constructors[..] {
            [] | [_] => constructors.first().copied(),
            _ => Some(self.routine(("", &at), Context::new(root, Role::Constructor, true), |this| {
                constructors.iter().for_each(|each| this.emit([this.run_on_this(*each, &at)]));
            })),
        };
        let entry = self.request.entry.map(|(class, operation)| self.entry(ClassId(class as u32), operation));
        self.program.node = Node { root, is_system: self.is_system(root), constructor, entry, ..Node::default() };
    }

    fn entry(&mut self, class: ClassId, operation: &str) -> RoutineId {
        let name = &self.request.classes[class.index()].name;
        let mut operations = self.visible_callables(class, operation).into_iter();
        let chosen = operations.find(|it| self.callables[*it].parameters.is_empty());
        let at = chosen.map_or_else(|| self.span(name.at), |it| self.callables[it].span.clone());
        self.routine(("", &at), Context::new(class, Role::Operation, false), |this| {
            let object = this.construct(class, name, Vec::new(), &at);
            if let Some(chosen) = chosen {
                let called = Name { text: operation.into(), ..name.clone() };
                this.scope.context.class = this.callables[chosen].class;
                let call = this.invoke(chosen, &called, Receiver::Object(object, false), Vec::new(), &at);
                this.emit(effects(call));
            } else if !this.is_excused(class, operation) {
                let message = format!("`{}` has no `{operation}` without parameters", name.text);
                this.error(&at, message, "the run begins with that operation, so nothing can pass it arguments");
            }
        })
    }
}
