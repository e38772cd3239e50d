//! Written types, and the definitions of named ones.

use ast::TypeKind as T;

use super::relations::{members, union};
use super::*;

impl Checker<'_> {
    pub(super) fn quote(&mut self, text: &str) -> QuoteId {
        let quotes = &mut self.program.quotes;
        *self.quotes.entry(text.into()).or_insert_with(|| {
            quotes.push(text.into());
            QuoteId(quotes.len() as u32 - 1)
        })
    }

    pub(super) fn ty(&mut self, ty: &ast::Type) -> Type {
        match &*ty.kind {
            T::Basic(word) => basic(word),
            T::Quote(text) => Type::Quote(self.quote(text)),
            T::Named(name) => self.named_type(name),
            T::Variable(name) => self.type_variable(name),
            T::Any => Type::Any,
            T::Unit => self.error(ty.at, "`()` is not a type of values", "it only stands beside an arrow").ty,
            T::Bracketed(inner) => self.ty(inner),
            T::Optional(inner) => self.union_type(std::slice::from_ref(inner), Some(Type::Nil)),
            T::Collection(word, of) if word.starts_with("set") => set_of(self.ty(of), word.ends_with('1')),
            T::Collection(word, of) => sequence_of(self.ty(of), word.ends_with('1')),
            T::Map(word, from, to) => {
                Type::Map { from: self.ty(from).into(), to: self.ty(to).into(), injective: *word == "inmap" }
            }
            T::Union(all) => self.union_type(all, None),
            T::Product(parts) => Type::Tuple(parts.iter().map(|part| self.ty(part)).collect()),
            T::Arrow("==>", ..) => {
                self.refuse(ty.at, "operations as values", "pass an object that has the operation").ty
            }
            T::Arrow(_, from, to) => function_of(&self.parameter_types(from), self.ty(to)),
            T::Record(name, fields) => self.composed(name, fields),
            T::Error => never(),
        }
    }

    /// What stands before an arrow.
    pub(super) fn parameter_types(&mut self, from: &ast::Type) -> Vec<Type> {
        match &*from.kind {
            T::Unit => Vec::new(),
            T::Product(parts) => parts.iter().map(|part| self.ty(part)).collect(),
            _ => vec![self.ty(from)],
        }
    }

    fn union_type(&mut self, written: &[ast::Type], nil: Option<Type>) -> Type {
        let types = Vec::from_iter(written.iter().map(|ty| self.ty(ty)).chain(nil));
        let mut seen = std::collections::HashSet::new();
        let all = types.iter().flat_map(members).filter(|member| seen.insert(*member));
        if types.contains(&never()) { never() } else { union(all.cloned().collect()) }
    }

    fn type_variable(&mut self, name: &Name) -> Type {
        let known = self.scope.context.type_arguments.iter().rev().find(|(known, _)| *known == name.text);
        known.map(|(_, ty)| ty.clone()).unwrap_or_else(|| {
            let hint = format!("declare it after the function's name, as in `f[@{}]`", name.text);
            self.error(name.at, format!("unknown type variable `@{}`", name.text), hint).ty
        })
    }

    pub(super) fn named_type(&mut self, name: &Name) -> Type {
        let Some(class) = self.qualifier(name) else { return never() };
        let details = |class: &ClassId| &self.classes[class.index()];
        let lineage = &details(&class).lineage;
        if let Some(&(id, access)) = lineage.iter().rev().find_map(|class| details(class).types.get(&name.text)) {
            self.check_access(access, self.program[id].class, name);
            return if self.broken_types.contains(&id) { never() } else { Type::Named(id) };
        } else if let Some(class) = self.class_ids.get(&*name.text).filter(|_| name.class.is_none()) {
            return Type::Object(*class);
        } else if self.is_excused(class, &name.text) {
            return never();
        }
        let message = format!("unknown type `{}`", name.text);
        if let Some(owner) = self.class_list().find(|class| details(class).types.contains_key(&name.text)) {
            return self.error(name.at, message, format!("write {}`{}", self.program[owner].name, name.text)).ty;
        }
        let known = |this: &Self| {
            let types = this.classes[class.index()].lineage.iter().flat_map(|it| this.classes[it.index()].types.keys());
            let others = ["bool", "nat", "nat1", "int", "real", "char"].iter().chain(this.class_ids.keys());
            types.cloned().chain(others.map(|name| name.to_string())).collect()
        };
        self.unknown(message, name, known).ty
    }

    /// The record type of this name, with its fields.
    pub(super) fn record_type(&mut self, name: &Name) -> Option<(TypeId, Vec<RecordField>)> {
        let ty = self.named_type(name);
        let record = self.as_record(self.program.unaliased(&ty)).map(|(id, fields)| (id, fields.to_vec()));
        if record.is_none() && !self.is_never(&ty) {
            let hint =
                if matches!(ty, Type::Object(_)) { "objects are made with `new`" } else { "define it with `::`" };
            self.error(name.at, format!("`{}` is not a record type", name.text), hint);
        }
        record
    }

    pub(super) fn as_record(&self, ty: &Type) -> Option<(TypeId, &[RecordField])> {
        let Type::Named(id) = ty else { return None };
        if let Definition::Record(fields) = &self.program[*id].definition { Some((*id, fields)) } else { None }
    }

    fn declare_type(&mut self, name: &Name, access: Access) -> TypeId {
        let (id, class) = (TypeId(self.program.types.len() as u32), self.scope.context.class);
        let (definition, span) = (Definition::Alias(Type::Any), self.span(name.at));
        self.program.types.push(NamedType { name: name.text.clone(), class, definition, invariant: None, span });
        let (first, _) = *self.classes[class.index()].types.entry(name.text.clone()).or_insert((id, access));
        if first != id {
            self.twice(&name.text, name.at, self.program[first].span.clone());
        }
        id
    }

    /// A record that is defined inside another type.
    fn composed(&mut self, name: &Name, fields: &[ast::Field]) -> Type {
        if let Some((id, _)) = self.classes[self.scope.context.class.index()].types.get(&name.text)
            && self.program[*id].span == self.span(name.at)
        {
            return Type::Named(*id);
        }
        let id = self.declare_type(name, Access::Public);
        self.program.types[id.index()].definition = self.record_definition(fields);
        Type::Named(id)
    }

    fn record_definition(&mut self, fields: &[ast::Field]) -> Definition {
        let mut seen = BTreeMap::new();
        let field = |field: &ast::Field| {
            let name = field.name.as_ref().map_or_else(String::new, |name| {
                if let Some(first) = seen.insert(name.text.clone(), name.at) {
                    self.twice(&name.text, name.at, self.span(first));
                }
                name.text.clone()
            });
            RecordField { name, ty: self.ty(&field.ty), compared: field.compared }
        };
        Definition::Record(fields.iter().map(field).collect())
    }

    /// The definitions are the program's first types, in this order.
    fn each_type(&mut self, mut visit: impl FnMut(&mut Self, TypeId, &ast::TypeDefinition, Access)) {
        let mut id = TypeId(0);
        for (class, member) in self.members() {
            if let MemberKind::Type(definition) = &member.kind {
                self.scope.context = Context::new(class, Role::Function, false);
                visit(self, id, definition, Access::of(member));
                id.0 += 1;
            }
        }
    }

    pub(super) fn declare_types(&mut self) {
        self.each_type(|this, _, definition, access| _ = this.declare_type(&definition.name, access));
        self.each_type(|this, id, written, _| {
            this.program.types[id.index()].definition = match &*written.ty.kind {
                T::Record(name, fields) if name.text == written.name.text => this.record_definition(fields),
                _ => Definition::Alias(this.ty(&written.ty)),
            };
            this.program.types[id.index()].invariant = written.invariant.is_some().then(|| this.reserve());
            for (word, [first, _], test) in &written.relations {
                let hint = "write a function that compares, or mark fields that do not count with `:-`";
                this.refuse(first.at.to(test.at), &format!("`{word}` clauses"), hint);
            }
        });
        self.break_circles();
        self.each_type(|this, id, written, access| {
            if this.is_never(&Type::Named(id)) {
                this.broken_types.insert(id);
            }
            if let Some(routine) = this.program[id].invariant {
                this.declare_test(
                    format!("inv_{}", written.name.text),
                    routine,
                    this.represented(id),
                    access,
                    written.name.at,
                );
            }
        });
    }

    /// What the invariant of a type is given.
    fn represented(&self, id: TypeId) -> Type {
        if let Definition::Alias(inner) = &self.program[id].definition { inner.clone() } else { Type::Named(id) }
    }

    fn break_circles(&mut self) {
        let mut is_open = vec![None; self.program.types.len()];
        let mut work = Vec::from_iter((0..is_open.len()).rev().map(|index| (index, true)));
        while let Some((index, enters)) = work.pop() {
            match (enters, is_open[index], &self.program.types[index]) {
                (false, ..) => is_open[index] = Some(false),
                (true, None, NamedType { definition: Definition::Alias(inner), .. }) => {
                    is_open[index] = Some(true);
                    work.push((index, false));
                    let named = |ty: &Type| if let Type::Named(id) = ty { Some((id.index(), true)) } else { None };
                    work.extend(members(inner).iter().filter_map(named));
                }
                (true, Some(true), NamedType { name, span, .. }) => {
                    let (message, at) = (format!("the type `{name}` is defined in a circle"), span.clone());
                    self.error(&at, message, "a type can contain itself only inside a record or a collection");
                    self.program.types[index].definition = Definition::Alias(never());
                }
                _ => {}
            }
        }
    }

    pub(super) fn type_invariants(&mut self) {
        self.each_type(|this, id, written, _| {
            let (Some(routine), Some((pattern, test))) = (this.program[id].invariant, &written.invariant) else {
                return;
            };
            let (name, at) = (format!("inv_{}", written.name.text), this.span(written.name.at));
            this.fill(routine, (&name, &at), this.scope.context.clone(), |this| {
                this.arguments(&[this.represented(id)], &at);
                this.name_parameters(&[pattern]);
                let holds = this.expr(test);
                this.close(0, &holds.span);
                this.give(holds, &Type::Bool);
            });
        });
    }
}

fn basic(word: &str) -> Type {
    match word {
        "bool" => Type::Bool,
        "nat1" => NAT1,
        "nat" => NAT,
        "int" => INT,
        "rat" => Type::Number(Numeric::Rat),
        "real" => REAL,
        "char" => Type::Char,
        _ => Type::Token,
    }
}
