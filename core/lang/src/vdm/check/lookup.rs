//! Finding the members of a class by name, and who may use them.

use super::*;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Private,
    Protected,
    Public,
}

impl Access {
    pub fn of(member: &ast::Member) -> Self {
        let stated = [("public", Self::Public), ("protected", Self::Protected)];
        stated.into_iter().find(|(word, _)| modifier(member, word).is_some()).map_or(Self::Private, |(_, it)| it)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbol {
    Field(FieldId),
    Callable(usize),
}

pub enum Found {
    Field(FieldId),
    /// One or more.
    Callables(Vec<usize>),
    /// What stands in for a name that has been reported.
    Nothing(Expr),
}

impl Checker<'_> {
    pub(super) fn class_named(&mut self, name: &Name) -> Option<ClassId> {
        let class = self.class_ids.get(&*name.text).copied();
        if class.is_none() {
            let known = |this: &Self| this.class_ids.keys().map(|name| name.to_string()).collect();
            self.unknown(format!("unknown class `{}`", name.text), name, known);
        }
        class
    }

    /// The class before the backquote, or else the present one.
    pub(super) fn qualifier(&mut self, name: &Name) -> Option<ClassId> {
        let Some(text) = name.class.clone() else { return Some(self.scope.context.class) };
        let at = At { end: name.at.end.saturating_sub(name.text.len() + 1).max(name.at.start), ..name.at };
        self.class_named(&Name { class: None, text, at })
    }

    /// Whether a name may be missing only because of an error that has been reported.
    pub(super) fn is_excused(&self, class: ClassId, name: &str) -> bool {
        let name = ["pre_", "post_", "inv_"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
        let details = &self.classes[class.index()];
        details.is_orphan || details.lineage.iter().any(|it| self.classes[it.index()].broken.contains(name))
    }

    pub(super) fn place_of(&self, symbol: Symbol) -> Span {
        match symbol {
            Symbol::Field(field) => self.program[field].span.clone(),
            Symbol::Callable(callable) => self.callables[callable].span.clone(),
        }
    }

    fn owner(&self, symbol: Symbol) -> (ClassId, Access) {
        match symbol {
            Symbol::Field(field) => (self.program[field].class, self.fields[field.index()].access),
            Symbol::Callable(callable) => (self.callables[callable].class, self.callables[callable].access),
        }
    }

    /// Whether a use could not tell two members of one name apart.
    pub(super) fn collide(&self, a: Symbol, b: Symbol) -> bool {
        let (Symbol::Callable(a), Symbol::Callable(b)) = (a, b) else { return true };
        let (a, b) = (&self.callables[a].parameters, &self.callables[b].parameters);
        a == b || (self.all_overlap(a, b) && !a.iter().chain(b).any(|ty| self.is_never(ty)))
    }

    /// The members of this name that a class has or inherits, but for those that another takes the place of.
    pub(super) fn visible(&self, class: ClassId, name: &str) -> Vec<Symbol> {
        let lineage = self.classes[class.index()].lineage.iter().rev();
        let all =
            Vec::from_iter(lineage.filter_map(|it| self.classes[it.index()].symbols.get(name)).flatten().copied());
        let is_abstract = |symbol| matches!(symbol, Symbol::Callable(it) if self.callables[it].is_abstract());
        let replaces = |new: Symbol, old: Symbol| {
            let (below, above) = (self.owner(new).0, self.owner(old).0);
            let implements = is_abstract(old) && !is_abstract(new) && !self.program.inherits(above, below);
            below != above && (self.program.inherits(below, above) || implements) && self.collide(new, old)
        };
        all.iter().copied().filter(|old| !all.iter().any(|new| replaces(*new, *old))).collect()
    }

    pub(super) fn visible_callables(&self, class: ClassId, name: &str) -> Vec<usize> {
        let callable = |symbol| if let Symbol::Callable(callable) = symbol { Some(callable) } else { None };
        self.visible(class, name).into_iter().filter_map(callable).collect()
    }

    pub(super) fn member_names(&self, class: ClassId) -> BTreeSet<String> {
        let lineage = self.classes[class.index()].lineage.iter();
        lineage.flat_map(|it| self.classes[it.index()].symbols.keys()).cloned().collect()
    }

    fn may_use(&self, access: Access, owner: ClassId) -> bool {
        let Context { class, role, .. } = self.scope.context;
        let is_heir = access == Access::Protected && self.program.inherits(class, owner);
        access == Access::Public || class == owner || is_heir || role == Role::Breakpoint
    }

    pub(super) fn check_access(&mut self, access: Access, owner: ClassId, name: &Name) {
        if !self.may_use(access, owner) {
            let word = if access == Access::Private { "private" } else { "protected" };
            let needed = if self.program.inherits(self.scope.context.class, owner) { "protected" } else { "public" };
            let message = format!("`{}` is {word} to `{}`", name.text, self.program[owner].name);
            self.error(name.at, message, format!("declare it `{needed}`"));
        }
    }

    /// Access to a field is checked here, and access to a routine when it is chosen.
    pub(super) fn member(&mut self, class: ClassId, name: &Name, is_bare: bool) -> Found {
        let mut symbols = self.visible(class, &name.text);
        let is_usable = |symbol: &Symbol| self.may_use(self.owner(*symbol).1, self.owner(*symbol).0);
        if symbols.iter().any(|symbol| matches!(symbol, Symbol::Field(_))) && symbols.iter().any(is_usable) {
            symbols.retain(is_usable);
        }
        let callable = |symbol: &Symbol| if let Symbol::Callable(callable) = symbol { Some(*callable) } else { None };
        match (&symbols[..], symbols.iter().map(callable).collect()) {
            ([], _) => self.missing(class, name, is_bare),
            (_, Some(callables)) => Found::Callables(callables),
            (&[Symbol::Field(field)], _) => {
                self.check_access(self.fields[field.index()].access, self.program[field].class, name);
                Found::Field(field)
            }
            _ => {
                let owner = &self.program[self.owner(symbols[0]).0].name;
                let hint = format!("say which you mean, as in {owner}`{}", name.text);
                Found::Nothing(self.error(name.at, format!("`{}` is inherited from two classes", name.text), hint))
            }
        }
    }

    fn missing(&mut self, class: ClassId, name: &Name, is_bare: bool) -> Found {
        let text = &*name.text;
        for (prefix, part) in [("pre_", Part::Pre), ("post_", Part::Post)] {
            let functions = text.strip_prefix(prefix).map_or_else(Vec::new, |rest| self.visible_callables(class, rest));
            let functions = Vec::from_iter(functions.into_iter().filter(|it| self.callables[*it].has(part)));
            let conditions = Vec::from_iter(functions.into_iter().filter_map(|it| self.copy(it, part, None, name.at)));
            if !conditions.is_empty() {
                return Found::Callables(conditions);
            }
        }
        if self.is_excused(class, text) {
            return Found::Nothing(unreachable(&self.span(name.at)));
        }
        let message = match is_bare {
            true => format!("unknown name `{text}`"),
            false => format!("`{}` has no `{text}`", self.program[class].name),
        };
        let is_shared = |symbol: &Symbol| match *symbol {
            Symbol::Field(field) => self.program[field].is_static,
            Symbol::Callable(callable) => self.callables[callable].is_static,
        } && self.owner(*symbol).1 == Access::Public;
        let offers =
            |it: &ClassId| self.classes[it.index()].symbols.get(text).is_some_and(|all| all.iter().any(is_shared));
        Found::Nothing(match self.class_list().find(offers) {
            _ if text == "RESULT" => {
                self.error(name.at, message, "`RESULT` is known in the `post` of what returns a value")
            }
            Some(owner) if is_bare => {
                self.error(name.at, message, format!("write {}`{text}", self.program[owner].name))
            }
            _ if is_bare && self.class_ids.contains_key(text) => {
                let hint = format!("make an object with `new {text}()`, or name a static member as in {text}`member");
                self.error(name.at, format!("`{text}` is a class, and not a value"), hint)
            }
            _ => self.unknown(message, name, |this| {
                let locals = this.scope.names.iter().rev().filter(|_| is_bare).map(|bound| bound.name.clone());
                locals.chain(this.member_names(class)).collect()
            }),
        })
    }
}
