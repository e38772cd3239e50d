//! Finds what a name stands for, through base classes, enclosing classes, imports and files.

use lockstep_model::Diagnostic;
use lockstep_model::diagnostic::nearest;

use super::tree::{Definition, Element, Member, MemberId, NodeId, PREDEFINED, Scope, ScopeId, TOP};
use super::value::Ty;
use super::{Fallible, Flattener, Stop, error_at};
use crate::modelica::ast::{Import, Name, Place, split};
use crate::modelica::library;

/// The member that a name begins with.
#[derive(Clone, Copy)]
pub struct Found<'n> {
    pub member: MemberId,
    /// Whether it belongs to the instance in which the name is written.
    pub own: bool,
    /// The identifiers that follow.
    pub rest: &'n str,
}

impl<'a> Flattener<'a> {
    /// A member of a node, which may still be in a file of its own.
    pub(super) fn member(&mut self, node: NodeId, name: &str) -> Fallible<Option<MemberId>> {
        if let Some(&id) = self.nodes[node].names.get(name) {
            return Ok(Some(id));
        }
        if node == TOP {
            return self.load(None, name);
        }
        for at in 0..self.nodes[node].scopes.len() {
            if let Some(id) = self.load(Some(self.nodes[node].scopes[at]), name)? {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    /// A member that the class of `scope` declares or inherits.
    pub(super) fn visible(&mut self, scope: ScopeId, name: &str) -> Fallible<Option<MemberId>> {
        let found = self.member(self.scopes[scope].node, name)?;
        Ok(found.filter(|&id| self.members[id].homes.iter().any(|&home| self.heirs(home).any(|it| it == scope))))
    }

    fn load(&mut self, package: Option<ScopeId>, name: &str) -> Fallible<Option<MemberId>> {
        let folder = package.and_then(|scope| self.scopes[scope].folder);
        let at = if package.is_none() || folder.is_some() { self.files().find(folder, name) } else { None };
        let Some(at) = at else { return Ok(None) };
        let (file, node) = (&self.files().all[at], package.map_or(TOP, |scope| self.scopes[scope].node));
        let scope = self.file_scope(at, node, package);
        let Some(class) = file.tree().classes.iter().find(|class| class.name.text == name) else {
            if !file.errors().is_empty() {
                return Err(Stop::Reported);
            }
            let message = format!("this file does not define `{name}`");
            let error = error_at(self.span_in(scope, Place::default()), message, "name the file like its class");
            return if package.is_some() { error } else { Ok(None) };
        };
        let (element, homes) = (Some(Element::Class(class)), package.into_iter().collect());
        Ok(Some(self.enter(Member { name: &class.name.text, node, element, scope, homes, ..Member::default() })))
    }

    pub(super) fn file_scope(&mut self, file: usize, node: NodeId, outer: Option<ScopeId>) -> ScopeId {
        self.scopes.push(Scope { node, file, outer, folder: self.files().all[file].folder, ..Scope::default() });
        self.scopes.len() - 1
    }

    /// In alphabetical order.
    pub(super) fn names(&self, node: NodeId) -> Vec<&'a str> {
        let folders = self.nodes[node].scopes.iter().filter_map(|&scope| self.scopes[scope].folder).map(Some);
        let stored = folders.chain((node == TOP).then_some(None)).flat_map(|folder| self.files().classes(folder));
        let mut names: Vec<_> = self.nodes[node].names.keys().copied().chain(stored).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    pub(super) fn global<'n>(&mut self, name: &'n str) -> Fallible<Option<Found<'n>>> {
        let (first, rest) = split(name);
        if let Some(member) = self.member(TOP, first)?.or(self.nodes[PREDEFINED].names.get(first).copied()) {
            return Ok(Some(Found { member, own: false, rest }));
        }
        // A file that is taken out of its package can still name its own classes in full.
        let within = self.files().all[0].tree().within.as_ref();
        let inner = within.and_then(|within| name.strip_prefix(&within.text)?.strip_prefix('.'));
        inner.map_or(Ok(None), |inner| self.global(inner))
    }

    /// Looks the first identifier up from the present scope. The name of a base class cannot be an inherited one.
    pub(super) fn find(&mut self, name: &'a Name, base: bool) -> Fallible<Option<Found<'a>>> {
        if let Some(name) = name.text.strip_prefix('.') {
            return self.global(name);
        }
        let ((first, rest), start) = (split(&name.text), self.cx.mode.scope);
        let mut next = Some(start);
        while let Some(scope) = next {
            next = self.scopes[scope].outer;
            let Some(class) = self.scopes[scope].class else { continue };
            let own = scope == start;
            if let Some(id) =
                self.visible(scope, first)?.filter(|&id| !(base && own) || self.members[id].homes.contains(&scope))
            {
                return Ok(Some(Found { member: self.inner(id)?, own, rest }));
            }
            let imports = class.composition().map_or(&[][..], |own| &own.imports);
            if let Some(member) = self.imported(scope, imports, first, name.place)? {
                let is_literal = self.has_literal(member, first)?;
                return Ok(Some(Found { member, own: false, rest: if is_literal { &name.text } else { rest } }));
            }
            if class.prefixes.has("encapsulated") {
                return Ok(self.nodes[PREDEFINED].names.get(first).map(|&member| Found { member, own: false, rest }));
            }
        }
        self.global(&name.text)
    }

    /// What an `outer` element stands for. Any other stands for itself.
    pub(super) fn inner(&mut self, id: MemberId) -> Fallible<MemberId> {
        let Member { name, node, scope, .. } = self.members[id];
        if !self.members[id].has("outer") || self.nodes[node].traits.packaged {
            return Ok(id);
        }
        let span = self.span_in(scope, self.members[id].place());
        if self.members[id].has("inner") {
            return error_at(span, "elements that are both `inner` and `outer` are not supported", "use two names");
        }
        let found = self
            .ancestors(node)
            .find_map(|it| self.nodes[it].names.get(name).copied().filter(|&it| self.members[it].has("inner")));
        let message = || format!("there is no `inner` declaration for the outer `{name}`");
        found.map_or_else(|| error_at(span, message(), "declare it with `inner` in an enclosing model"), Ok)
    }

    fn imported(
        &mut self,
        scope: ScopeId,
        imports: &'a [Import],
        name: &str,
        place: Place,
    ) -> Fallible<Option<MemberId>> {
        if let Some(import) = imports.iter().find(|import| import.alias.as_deref() == Some(name)) {
            return self.within(scope, |it| it.import(import)).map(Some);
        }
        let mut found = None;
        for import in imports.iter().filter(|import| import.alias.is_none()) {
            let package = self.within(scope, |it| it.import(import))?;
            if self.has_literal(package, name)? {
                return Ok(Some(package));
            }
            let node = self.package(package)?;
            let Some(id) = self.member(node, name)?.filter(|&id| !self.members[id].protected) else { continue };
            if found.replace(id).is_some_and(|other| other != id) {
                return self.error(place, format!("`{name}` is imported from two packages"), "import it by its name");
            }
        }
        Ok(found)
    }

    fn has_literal(&mut self, id: MemberId, name: &str) -> Fallible<bool> {
        let Some(Element::Class(class)) = self.members[id].element else { return Ok(false) };
        let is_type = class.kind() == "type" && class.name.text != name;
        Ok(is_type && matches!(self.simple_type(id)?, Some(Ty::Enumeration(all)) if all.iter().any(|it| it.0 == name)))
    }

    /// What an import names. For a literal, that is its enumeration.
    pub(super) fn import(&mut self, import: &'a Import) -> Fallible<MemberId> {
        let path = &import.path;
        let Some(Found { mut member, mut rest, .. }) = self.global(path.text.trim_start_matches('.'))? else {
            let first = split(&path.text).0;
            let error =
                Diagnostic::error(format!("`{first}` is not declared")).suggest(first, nearest(first, self.names(TOP)));
            return self.fail(path.place, error.hint("an import begins with the name of a top-level class"));
        };
        while !rest.is_empty() || import.alias.is_none() {
            let (name, after) = split(rest);
            let class = self.members[member].component().is_none().then(|| self.resolve(member)).transpose()?;
            let is_enumeration =
                class.as_ref().is_some_and(|it| matches!(it.definition, Definition::Simple(Ty::Enumeration(_))));
            if is_enumeration
                && (rest.is_empty() || (import.alias.as_deref() == Some(rest) && self.has_literal(member, rest)?))
            {
                break;
            }
            let is_package = class.is_some_and(|it| it.kind == "package");
            if after.is_empty() && !is_package && (rest.is_empty() || import.alias.is_some()) {
                let message =
                    format!("`{}` is not a package, so nothing can be imported from it", self.members[member].name);
                return self.error(path.place, message, "make it a `package`");
            }
            if rest.is_empty() {
                break;
            }
            (member, rest) = (self.inside_class(member, name, path.place)?, after);
        }
        Ok(member)
    }

    /// A public member of a node, as reached with a dot.
    pub(super) fn inside(&mut self, node: NodeId, name: &str, place: Place) -> Fallible<MemberId> {
        let found = self.member(node, name)?;
        let Some(id) = found.filter(|&id| !self.members[id].protected) else {
            let owner = self.nodes[node].prefix.trim_end_matches('.');
            let standard = self.nodes[node]
                .scopes
                .last()
                .is_some_and(|&it| self.files().all[self.scopes[it].file].standard.is_some());
            let message = match found {
                Some(_) => {
                    return self.error(
                        place,
                        format!("`{owner}.{name}` is protected"),
                        "move it to a `public` section",
                    );
                }
                None if self.nodes[node].incomplete => return Err(Stop::Reported),
                None if standard && self.nodes[node].traits.packaged => {
                    let error = Diagnostic::error(format!("`{owner}.{name}` is not among the built-in library names"));
                    let mut error = error.suggest(name, self.names(node));
                    if owner.split('.').next() == Some("Modelica") {
                        error = error.hint(
                            "the Modelica Standard Library is not included: \
                            the package `Lockstep` has physical parts, such as `Lockstep.Electrical.Resistor`",
                        );
                    }
                    return self.fail(place, error);
                }
                None => format!("`{owner}` has no `{name}`"),
            };
            return self.fail(place, Diagnostic::error(message).suggest(name, self.names(node)));
        };
        self.inner(id)
    }

    pub(super) fn inside_class(&mut self, class: MemberId, name: &str, place: Place) -> Fallible<MemberId> {
        let owner = self.members[class].name;
        if self.members[class].component().is_some() {
            let message = format!("`{owner}` is a component, so it cannot be part of the name of a class");
            return self.error(place, message, "use the name of its class");
        }
        let (resolved, node) = (self.resolve(class)?, self.package(class)?);
        if resolved.partial && !self.nodes[self.scopes[self.cx.mode.scope].node].traits.packaged {
            let message = format!("`{owner}` is partial, so `{name}` cannot be taken from it");
            return self.error(place, message, "remove `partial`, or redeclare it");
        }
        let id = self.inside(node, name, place)?;
        if resolved.kind != "package" && !self.members[id].has("encapsulated") && !self.is_package_like(node) {
            let message = format!("`{owner}` is not a package, so `{name}` cannot be taken from it");
            return self.error(place, message, "move it to a package, or make it an `encapsulated` class");
        }
        Ok(id)
    }

    fn is_package_like(&self, node: NodeId) -> bool {
        let node = &self.nodes[node];
        let mut texts = node.scopes.iter().filter_map(|&scope| self.scopes[scope].class?.composition());
        node.components.iter().all(|&id| self.members[id].has("constant"))
            && texts.all(|own| own.sections.iter().all(|section| section.clauses.is_empty()))
    }

    /// The class of a name.
    pub(super) fn class(&mut self, name: &'a Name, base: bool) -> Fallible<MemberId> {
        let Some(Found { mut member, mut rest, .. }) = self.find(name, base)? else {
            let definition = format!("type {} =", name.text.rsplit('.').next().unwrap_or_default());
            let is_unit = library::standard().any(|file| file.text.contains(&definition));
            let advice = if is_unit { "import it from `Modelica.Units.SI`" } else { "define the class, or import it" };
            return self.unknown(name, &[], advice);
        };
        while !rest.is_empty() {
            let (next, after) = split(rest);
            (member, rest) = (self.inside_class(member, next, name.place)?, after);
        }
        if self.members[member].component().is_some() {
            return self.error(
                name.place,
                format!("`{}` is a component, and not a class", name.text),
                "give the component another name",
            );
        }
        Ok(member)
    }

    /// The error for a name whose first identifier is not found.
    pub(super) fn unknown<T>(&self, name: &Name, further: &[&'a str], advice: &str) -> Fallible<T> {
        let first = split(name.text.trim_start_matches('.')).0;
        if library::UNSUPPORTED.split(' ').any(|it| it == first) {
            return self.refuse(
                name.place,
                &format!("`{first}` is"),
                "the manual lists what equation blocks leave out",
            );
        }
        let (mut known, mut message) =
            ([further, &self.names(PREDEFINED)].concat(), format!("`{first}` is not declared"));
        let mut advice = advice;
        for scope in std::iter::successors(Some(self.cx.mode.scope), |&scope| self.scopes[scope].outer) {
            let Scope { node, class, .. } = self.scopes[scope];
            if self.nodes[node].incomplete {
                return Err(Stop::Reported);
            }
            known.extend(self.names(node));
            if let Some(class) = class.filter(|class| class.prefixes.has("encapsulated")) {
                message += &format!(" in the encapsulated `{}`", class.name.text);
                advice = "bring it in with `import`";
                break;
            }
        }
        known.retain(|it| *it != first);
        let error = Diagnostic::error(message);
        self.fail(
            name.place,
            match nearest(first, known) {
                Some(near) => error.suggest(first, [near]),
                None => error.hint(advice),
            },
        )
    }

    /// The simple type that a class member stands for, if any.
    pub(super) fn simple_type(&mut self, id: MemberId) -> Fallible<Option<Ty>> {
        Ok(if let Definition::Simple(ty) = &self.resolve(id)?.definition { Some(ty.clone()) } else { None })
    }
}
