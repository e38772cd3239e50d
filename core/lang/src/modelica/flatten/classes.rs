//! Follows short definitions, and gathers the members of a class through `extends`.

use std::rc::Rc;

use lockstep_model::Diagnostic;

use super::modifiers::{Declaration, Layer, Table};
use super::tree::{Definition, Element, Member, MemberId, Memo, Node, NodeId, Resolved, Scope, ScopeId, Traits};
use super::value::Ty;
use super::{Fallible, Flattener, Stop, error_at};
use crate::modelica::ast::{self, Base, Composition};

const MOST_BASES: usize = 500;

/// What a class is told by those that extend or use it, outermost first.
type Tables<'t, 'a> = [&'t Table<'a>];

impl<'a> Flattener<'a> {
    pub(super) fn resolve(&mut self, id: MemberId) -> Fallible<Rc<Resolved<'a>>> {
        let member = &self.members[id];
        let (scope, place, name) = (member.scope, member.place(), member.name);
        match &member.class {
            Memo::Done(class) => return Ok(class.clone()),
            Memo::Failed => return Err(Stop::Reported),
            Memo::Busy => {
                let message = format!("the class `{name}` is defined by itself");
                return error_at(self.span_in(scope, place), message, "base it on another class");
            }
            Memo::Unknown => self.members[id].class = Memo::Busy,
        }
        let resolved = self.detached(scope, |it| {
            let (declarations, layers) = it.declarations(id)?;
            let mut class = it.deeper(place, |it| it.define(&declarations))?;
            // The layers hold the short definition's own, in its place among those of the constraining classes.
            let is_short = matches!(
                declarations[0].element,
                Element::Class(ast::Class { definition: ast::Definition::Short { .. }, .. })
            );
            class.layers.splice(0..usize::from(is_short), layers);
            let class = Rc::new(class);
            // The checks and the bases may refer to the class itself.
            it.members[id].class = Memo::Done(class.clone());
            let class = it.unalias(id, class)?;
            it.check_replacements(&declarations, &class).map(|()| class)
        });
        self.members[id].class = resolved.as_ref().map_or(Memo::Failed, |class| Memo::Done(class.clone()));
        resolved
    }

    /// A long class may be no more than another name for a simple type or an array.
    fn unalias(&mut self, id: MemberId, class: Rc<Resolved<'a>>) -> Fallible<Rc<Resolved<'a>>> {
        let Definition::Long { class: text, .. } = class.definition else { return Ok(class) };
        let bare = |own: &Composition| own.components.is_empty() && (!own.bases.is_empty() || own.extended.is_some());
        if matches!(class.kind, "package" | "function") || !text.composition().is_some_and(bare) {
            return Ok(class);
        }
        let node = self.package(id)?;
        let Some(alias) = self.nodes[node].alias.clone() else { return Ok(class) };
        let inner = alias.layers.iter().map(|layer| layer.under(class.dims.len()));
        Ok(Rc::new(Resolved {
            definition: alias.definition.clone(),
            layers: class.layers.iter().cloned().chain(inner).collect(),
            dims: [&class.dims[..], &alias.dims].concat(),
            direction: class.direction.or(alias.direction),
            comments: [&class.comments[..], &[&text.comment], &alias.comments].concat(),
            ..(*class).clone()
        }))
    }

    /// The class that the first of the declarations defines.
    pub(super) fn define(&mut self, declarations: &[Declaration<'a>]) -> Fallible<Resolved<'a>> {
        let Declaration { element, scope, .. } = declarations[0];
        let span = self.span_in(scope, element.name().place);
        let Element::Class(class) = element else {
            let message = format!("the class `{}` cannot be replaced by a component", element.name().text);
            return error_at(span, message, "write `redeclare model …`");
        };
        self.within(scope, |it| it.check_class(class))?;
        let (name, kind) = (class.name.text.as_str(), class.kind());
        let mut resolved = match &class.definition {
            ast::Definition::Long(own) => {
                let replaced = match (&own.extended, &declarations[1..]) {
                    (None, _) => None,
                    (Some(_), []) => {
                        let message = format!("there is no inherited class `{name}` for this to extend");
                        return error_at(
                            span,
                            message,
                            "write `redeclare` before it, and make the original `replaceable`",
                        );
                    }
                    (Some(_), rest) => Some(Rc::new(self.define(rest)?)),
                };
                Resolved::new(name, kind, Definition::Long { class, outer: scope, replaced })
            }
            ast::Definition::Enumeration(literals) => {
                let ty = Ty::enumeration(literals.iter().map(|(literal, _)| literal.text.as_str()));
                Resolved::new(name, kind, Definition::Simple(ty))
            }
            ast::Definition::Derivative { .. } => {
                return error_at(
                    span,
                    "partial derivatives of functions are not supported",
                    "write the derivative out",
                );
            }
            ast::Definition::Short { prefixes, base, dimensions } => {
                let found = self.within(scope, |it| it.class(&base.name, false))?;
                let mut inner = (*self.resolve(found)?).clone();
                self.within(scope, |it| it.check_base(kind, &inner, &base.name))?;
                let direction = prefixes.0.first().map(|prefix| prefix.text.as_str());
                if let Some(given) = direction.and(inner.direction) {
                    return error_at(span, format!("`{}` is already an {given}", base.name.text), "remove the prefix");
                }
                inner.layers.iter_mut().for_each(|layer| layer.unsplit += dimensions.len());
                inner.layers.insert(0, Layer::new(scope, base.name.place, &base.arguments));
                inner.dims.splice(0..0, dimensions.iter().map(|size| (size, scope)));
                inner.comments.insert(0, &class.comment);
                Resolved { name, kind, direction: direction.or(inner.direction), ..inner }
            }
        };
        resolved.partial |= class.prefixes.has("partial");
        Ok(resolved)
    }

    /// A class as something to look into.
    pub(super) fn package(&mut self, id: MemberId) -> Fallible<NodeId> {
        let class = self.resolve(id)?;
        if let Some(node) = self.members[id].package {
            return Ok(node);
        }
        let prefix = format!("{}{}.", self.nodes[self.members[id].node].prefix, class.name);
        let node = self.new_node(&class, prefix, None, Traits { packaged: true, ..Traits::default() });
        self.members[id].package = Some(node);
        let filled = self.detached(self.members[id].scope, |it| it.fill(node, &class, &class.layers));
        self.nodes[node].incomplete |= filled.is_err();
        Ok(node)
    }

    pub(super) fn new_node(
        &mut self,
        class: &Resolved<'a>,
        prefix: String,
        owner: Option<MemberId>,
        traits: Traits<'a>,
    ) -> NodeId {
        self.work += 50;
        self.nodes.push(Node { prefix, class: class.name, kind: class.kind, owner, traits, ..Node::default() });
        self.nodes.len() - 1
    }

    /// Gives a node its members. `layers` include those of the class.
    pub(super) fn fill(&mut self, node: NodeId, class: &Resolved<'a>, layers: &[Layer<'a>]) -> Fallible<()> {
        let table = self.table(layers)?;
        let Some(scope) = self.inherit(node, class, &[&table], None, false)? else { return Ok(()) };
        if self.nodes[node].alias.is_none() { self.check_table(&table, scope) } else { Ok(()) }
    }

    fn inherit(
        &mut self,
        node: NodeId,
        class: &Resolved<'a>,
        tables: &Tables<'_, 'a>,
        derived: Option<ScopeId>,
        protected: bool,
    ) -> Fallible<Option<ScopeId>> {
        let Definition::Long { class: text, outer, replaced } = &class.definition else { return Ok(None) };
        let (Some(own), around) = (text.composition(), self.scopes[*outer]) else { return Ok(None) };
        let folder = around.folder.filter(|_| around.class.is_none());
        let scope = self.scopes.len();
        self.scopes.push(Scope { node, class: Some(text), file: around.file, outer: Some(*outer), derived, folder });
        self.nodes[node].scopes.push(scope);
        self.within(scope, |it| {
            it.spend(10 * (own.classes.len() + own.components.len() + 1), text.name.place)?;
            it.deeper(text.name.place, |it| it.compose(own, replaced.as_ref(), tables, protected))
        })?;
        self.nodes[node].scopes.retain(|&it| it != scope);
        self.nodes[node].scopes.push(scope);
        Ok(Some(scope))
    }

    fn compose(
        &mut self,
        own: &'a Composition,
        replaced: Option<&Rc<Resolved<'a>>>,
        tables: &Tables<'_, 'a>,
        protected: bool,
    ) -> Fallible<()> {
        let scope = self.cx.mode.scope;
        let (node, place) =
            (self.scopes[scope].node, self.scopes[scope].class.map(|it| it.name.place).unwrap_or_default());
        let (replacing, new): (Vec<_>, Vec<_>) =
            Element::all(own).partition(|element| element.prefixes().has("redeclare"));
        let mut replacements = Table::default();
        for &element in &replacing {
            let (name, prefixes) = (element.name(), element.prefixes());
            let layer = Layer { replacement: Some((element, prefixes)), ..Layer::new(scope, name.place, &[]) };
            replacements
                .named
                .entry(&name.text)
                .or_default()
                .push((0, Layer { is_final: prefixes.has("final"), ..layer }));
        }
        let for_bases = [tables, &[&replacements]].concat();

        // Classes come first, since one of them may be a base. Components keep their order among the inherited ones.
        let mut new = new.into_iter().peekable();
        let mut add_until = |it: &mut Self, end: usize| {
            while let Some(element) = new.next_if(|it| matches!(it, Element::Class(_)) || it.name().place.start < end) {
                let added = it.add(element, tables, protected);
                it.report(added);
            }
        };
        add_until(self, 0);
        if let Some((base, arguments)) = replaced.zip(own.extended.as_ref()) {
            self.extend(base, Layer::new(scope, place, arguments), &for_bases, protected)?;
        }
        for base in &own.bases {
            add_until(self, base.name.place.start);
            let extended = self.base(base, &for_bases, protected);
            self.nodes[node].incomplete |= self.report(extended).is_none();
        }
        add_until(self, usize::MAX);
        if self.nodes[node].alias.is_some() && !self.nodes[node].components.is_empty() {
            let message = "a class that extends a simple type, an array or a class with a prefix can hold nothing else";
            return self.error(place, message, "declare a component of that class");
        }
        self.check_table(&replacements, scope)?;
        for element in replacing {
            let name = element.name();
            let found = self.nodes[node].names.get(name.text.as_str());
            if found.is_some_and(|&id| self.members[id].protected != (protected || element.protected())) {
                let message = format!("the redeclaration of `{}` changes whether it is protected", name.text);
                return self.error(name.place, message, "put it in the same kind of section as the original");
            }
        }
        Ok(())
    }

    fn base(&mut self, base: &'a Base, tables: &Tables<'_, 'a>, protected: bool) -> Fallible<()> {
        let (scope, name) = (self.cx.mode.scope, &base.name);
        let found = self.class(name, true)?;
        if self.declarations(found)?.0.first().is_some_and(|it| it.prefixes.has("replaceable")) {
            let message = format!("`{}` is replaceable, so it cannot be a base class", name.text);
            return self.error(name.place, message, "declare a replaceable component of that class");
        }
        let class = self.resolve(found)?;
        self.check_base(self.scopes[scope].class.map_or("class", ast::Class::kind), &class, name)?;
        self.extend(&class, Layer::new(scope, name.place, &base.arguments), tables, protected || base.protected)
    }

    fn extend(
        &mut self,
        class: &Rc<Resolved<'a>>,
        layer: Layer<'a>,
        tables: &Tables<'_, 'a>,
        protected: bool,
    ) -> Fallible<()> {
        let (scope, place) = (layer.scope, layer.place);
        let node = self.scopes[scope].node;
        let layers: Vec<_> = [layer].into_iter().chain(class.layers.iter().cloned()).collect();
        match class.definition {
            Definition::Long { class: text, .. } if class.dims.is_empty() && class.direction.is_none() => {
                if self.heirs(scope).any(|it| self.scopes[it].class.is_some_and(|it| std::ptr::eq(it, text))) {
                    return self.error(place, format!("`{}` extends itself", class.name), "remove this `extends`");
                }
                if self.nodes[node].scopes.len() > MOST_BASES {
                    let message = format!("a class cannot have more than {MOST_BASES} base classes");
                    return self.give_up(place, message, "look for a class that is inherited again and again");
                }
                let table = self.table(&layers)?;
                let base = self.inherit(node, class, &[tables, &[&table]].concat(), Some(scope), protected)?;
                base.map_or(Ok(()), |base| self.check_table(&table, base))
            }
            _ if self.nodes[node].alias.is_some() => {
                self.error(place, "a class can extend only one simple type or array", "remove one `extends`")
            }
            _ => {
                self.nodes[node].alias = Some(Rc::new(Resolved { layers, ..(**class).clone() }));
                Ok(())
            }
        }
    }

    /// The instances that a node is part of, innermost first.
    pub(super) fn ancestors(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |&node| Some(self.members[self.nodes[node].owner?].node)).skip(1)
    }

    /// The text of a node's class and of each of its bases, once.
    pub(super) fn texts(&self, node: NodeId) -> Vec<(ScopeId, &'a Composition)> {
        let mut texts: Vec<(ScopeId, &Composition)> = Vec::new();
        for &scope in &self.nodes[node].scopes {
            let own = self.scopes[scope].class.and_then(ast::Class::composition);
            texts.extend(own.filter(|own| !texts.iter().any(|it| std::ptr::eq(it.1, *own))).map(|own| (scope, own)));
        }
        texts
    }

    /// A scope, and those that extend it.
    pub(super) fn heirs(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].derived)
    }

    fn add(&mut self, element: Element<'a>, tables: &Tables<'_, 'a>, protected: bool) -> Fallible<()> {
        let (scope, name) = (self.cx.mode.scope, element.name().text.as_str());
        let node = self.scopes[scope].node;
        if matches!(element, Element::Class(it) if it.composition().is_some_and(|it| it.extended.is_some())) {
            self.nodes[node].incomplete = true;
            return self.refuse(
                element.name().place,
                "extending a class in place without `redeclare` is",
                "write `redeclare` before it",
            );
        }
        let is_fixed = |it: &ast::Component| it.prefixes.has("constant") && it.modification.value.is_some();
        let takes_field = matches!(element, Element::Component(it) if !is_fixed(it));
        let layers: Vec<_> = tables.iter().flat_map(|table| table.layers(name, takes_field)).collect();
        let protected = protected || element.protected();
        if let Some(&known) = self.nodes[node].names.get(name) {
            let first = &self.members[known];
            let alike = first.element == Some(element) && first.layers.len() == layers.len();
            let twice = first.homes.contains(&scope);
            if twice || !alike || !first.layers.iter().zip(&layers).all(|(a, b)| a.agrees(b)) {
                let hint =
                    if twice { "choose another name" } else { "what is inherited can be repeated only word for word" };
                let error = Diagnostic::error(format!("`{name}` is already declared")).hint(hint);
                return self.fail(
                    element.name().place,
                    error.see(self.span_in(first.scope, first.place()), "the other declaration"),
                );
            }
            self.members[known].homes.push(scope);
            return Ok(());
        }
        self.enter(Member {
            name,
            node,
            element: Some(element),
            scope,
            homes: vec![scope],
            protected,
            layers,
            ..Member::default()
        });
        Ok(())
    }

    pub(super) fn enter(&mut self, member: Member<'a>) -> MemberId {
        let (id, node) = (self.members.len(), &mut self.nodes[member.node]);
        node.names.insert(member.name, id);
        node.components.extend(member.component().map(|_| id));
        self.members.push(member);
        id
    }

    /// Checks that all that is modified exists in the class of `scope`, and may be modified.
    fn check_table(&mut self, table: &Table<'a>, scope: ScopeId) -> Fallible<()> {
        let node = self.scopes[scope].node;
        for (&name, layers) in &table.named {
            let Some(id) = self.visible(scope, name)? else {
                if self.nodes[node].incomplete {
                    return Err(Stop::Reported);
                }
                let class = self.scopes[scope].class.map_or("", |class| &class.name.text);
                let error =
                    Diagnostic::error(format!("`{class}` has no `{name}` to modify")).suggest(name, self.names(node));
                self.report::<()>(Err(Stop::Error(error.at(self.layer_span(&layers[0].1)))));
                continue;
            };
            let member = &self.members[id];
            if let Some((_, layer)) =
                layers.iter().find(|(_, layer)| (member.protected && layer.reach > 1) || member.is_outer())
            {
                let (what, hint) = if member.is_outer() {
                    ("outer", "modify the `inner` one")
                } else {
                    ("protected", "move it to a `public` section")
                };
                return error_at(
                    self.layer_span(layer),
                    format!("`{name}` is {what}, so it cannot be modified here"),
                    hint,
                );
            }
        }
        Ok(())
    }
}
