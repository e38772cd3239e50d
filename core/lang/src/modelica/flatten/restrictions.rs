//! What each kind of class may hold, extend and replace.

use std::collections::HashSet;

use super::modifiers::Declaration;
use super::tree::{Definition, Element, MemberId, NodeId, Resolved, Traits, Variability};
use super::value::Ty;
use super::{Fallible, Flattener, error_at};
use crate::modelica::ast::{self, Class, Composition, Name};

const RESERVED: [&str; 4] = ["Real", "Integer", "Boolean", "String"];

impl<'a> Flattener<'a> {
    /// Checks the text of a class. A mistake that leaves it usable is reported, and is no failure.
    pub(super) fn check_class(&mut self, class: &'a Class) -> Fallible<()> {
        if let Some(prefix) = class.prefixes.any_of(&["expandable", "operator"]) {
            let subject = if prefix.text == "operator" {
                "operator records and operators are"
            } else {
                "expandable connectors are"
            };
            return self.refuse(prefix.place, subject, "use a plain record or connector, and functions");
        }
        if !self.checked.insert(class) {
            return Ok(());
        }
        let checked = match &class.definition {
            _ if RESERVED.contains(&class.name.text.as_str()) => self.reserved(&class.name),
            ast::Definition::Enumeration(literals) => {
                let mut taken = HashSet::from(["start", "fixed", "quantity", "min", "max"]);
                literals
                    .iter()
                    .find(|(name, _)| !taken.insert(&name.text))
                    .map_or(Ok(()), |(name, _)| self.reserved(name))
            }
            ast::Definition::Long(own) => self.check_composition(class.kind(), own),
            _ => Ok(()),
        };
        self.report(checked);
        Ok(())
    }

    fn reserved(&self, name: &Name) -> Fallible<()> {
        self.error(name.place, format!("`{}` is already declared", name.text), "choose another name")
    }

    fn check_composition(&mut self, kind: &str, own: &'a Composition) -> Fallible<()> {
        let mut aliases = HashSet::new();
        for import in &own.imports {
            if let Some(alias) = import.alias.as_ref().filter(|alias| !aliases.insert(*alias)) {
                return self.error(
                    import.path.place,
                    format!("`{alias}` is imported twice"),
                    "rename one, as in `import A = P.B`",
                );
            }
        }
        let is_data = matches!(kind, "record" | "connector" | "type" | "package");
        let banned = |it: &&ast::Section| is_data || (kind == "function" && (it.initial || !it.algorithm));
        if let Some(section) = own.sections.iter().find(banned) {
            let hint = if is_data { "move it to a model" } else { "write `algorithm`, and assign with `:=`" };
            return self.error(section.place, format!("a {kind} cannot have this section"), hint);
        }
        if let Some(external) = own.external.as_ref().filter(|_| kind != "function") {
            return self.refuse(external.place, "`external` is", "wrap the code in an FMU");
        }
        let banned: &[&str] = match kind {
            "record" => &["input", "output", "flow", "stream", "inner", "outer"],
            "connector" | "function" => &["inner", "outer"],
            _ => &[],
        };
        for element in Element::all(own) {
            let (name, is_component) = (element.name(), matches!(element, Element::Component(_)));
            if RESERVED.contains(&name.text.as_str())
                || (name.text == "time" && matches!(kind, "model" | "block" | "class"))
            {
                return self.reserved(name);
            }
            if name.text == "equalityConstraint" && !is_component {
                return self.refuse(name.place, "overdetermined connectors are", "connect independent coordinates");
            }
            if let Some(prefix) = element.prefixes().any_of(banned) {
                return self.error(
                    prefix.place,
                    format!("the elements of a {kind} cannot be `{}`", prefix.text),
                    "remove it",
                );
            }
            if element.protected() && matches!(kind, "record" | "connector") {
                return self.error(
                    name.place,
                    format!("a {kind} cannot have protected elements"),
                    "remove `protected`",
                );
            }
            if is_component && kind == "package" && element.prefixes().any_of(&["constant", "redeclare"]).is_none() {
                return self.error(
                    name.place,
                    "a package can hold only classes and constants",
                    "declare it `constant`",
                );
            }
            if is_component && kind == "type" {
                return self.error(name.place, "a type cannot have components", "make it a `record`");
            }
        }
        Ok(())
    }

    pub(super) fn check_base(&self, kind: &str, base: &Resolved, name: &Name) -> Fallible<()> {
        let fits = match (kind, base.kind) {
            ("class", _)
            | (_, "class")
            | ("connector", "type" | "record")
            | ("block", "record")
            | ("model", "block" | "record") => true,
            _ => kind == base.kind,
        };
        if fits {
            return Ok(());
        }
        let message = format!("a {kind} cannot be based on the {} `{}`", base.kind, name.text);
        self.error(name.place, message, "use the same kind of class for both")
    }

    /// The constraining class of the first declaration, which is its own class unless it names another.
    pub(super) fn constraining_class(&mut self, declarations: &[Declaration<'a>]) -> Fallible<Resolved<'a>> {
        let Declaration { element, scope, .. } = declarations[0];
        let name = match (element.constraint(), element) {
            (Some(constraint), _) => &constraint.name,
            (None, Element::Component(component)) => &component.class,
            (None, Element::Class(_)) => return self.define(declarations),
        };
        let found = self.within(scope, |it| it.class(name, false))?;
        let mut class = (*self.resolve(found)?).clone();
        // The dimensions of a short definition apply to its constraining class too.
        if let Element::Class(Class { definition: ast::Definition::Short { dimensions, .. }, .. }) = element {
            class.dims.splice(0..0, dimensions.iter().map(|size| (size, scope)));
        }
        Ok(class)
    }

    /// Checks that each declaration may replace the next, and that `class` meets their constraints.
    pub(super) fn check_replacements(
        &mut self,
        declarations: &[Declaration<'a>],
        class: &Resolved<'a>,
    ) -> Fallible<()> {
        let name = declarations[0].element.name();
        let span = self.span_in(declarations[0].scope, name.place);
        let mut class = class.clone();
        for (at, declaration) in declarations.iter().enumerate() {
            if at > 0 && !declaration.prefixes.has("replaceable") {
                let same = match (declarations[at - 1].element, declaration.element) {
                    (Element::Component(new), Element::Component(old)) => {
                        new.class == old.class && !old.prefixes.has("constant")
                    }
                    _ => false,
                };
                if !same {
                    return error_at(
                        span,
                        format!("`{}` is not replaceable", name.text),
                        "declare the original `replaceable`",
                    );
                }
            }
            if declaration.element.constraint().is_some() || (at > 0 && at + 1 == declarations.len()) {
                let constraint = self.constraining_class(&declarations[at..])?;
                if let Some(lack) = self.lack(&class, &constraint)? {
                    let message =
                        format!("`{}` does not fit the constraining class `{}`: {lack}", name.text, constraint.name);
                    return error_at(span, message, "let it extend the constraining class");
                }
                // Each constraint must in turn meet the next.
                class = constraint;
            }
        }
        Ok(())
    }

    /// Why `class` cannot stand in for `wanted`.
    pub(super) fn lack(&mut self, class: &Resolved<'a>, wanted: &Resolved<'a>) -> Fallible<Option<String>> {
        if class.dims.len() != wanted.dims.len() {
            return Ok(Some("the numbers of dimensions differ".into()));
        }
        match (&class.definition, &wanted.definition) {
            (Definition::Simple(Ty::Enumeration(_)), Definition::Simple(Ty::Enumeration(open))) if open.is_empty() => {
                Ok(None)
            }
            (Definition::Simple(own), Definition::Simple(other)) => {
                Ok((own != other).then(|| format!("it is {}", own.a())))
            }
            (Definition::Long { class: own, .. }, Definition::Long { class: other, .. })
                if std::ptr::eq(*own, *other) =>
            {
                Ok(None)
            }
            (Definition::Long { .. }, Definition::Long { .. }) => {
                let (own, other) = (self.outline_of(class)?, self.outline_of(wanted)?);
                for name in self.names(other) {
                    let Some(id) = self.nodes[other].names.get(name).copied().filter(|&id| !self.members[id].protected)
                    else {
                        continue;
                    };
                    let found = self.member(own, name)?.filter(|&it| !self.members[it].protected);
                    if !found.is_some_and(|it| self.is_like(it, id)) {
                        return Ok(Some(format!("it has no public `{name}` of the same kind")));
                    }
                }
                Ok(None)
            }
            _ => Ok(Some("only one of them is a simple type".into())),
        }
    }

    /// A node that serves only to list the members of a class.
    pub(super) fn outline_of(&mut self, class: &Resolved<'a>) -> Fallible<NodeId> {
        let node =
            self.new_node(class, format!("{}.", class.name), None, Traits { packaged: true, ..Traits::default() });
        self.fill(node, class, &[]).map(|()| node)
    }

    fn is_like(&self, own: MemberId, other: MemberId) -> bool {
        match (self.members[own].component(), self.members[other].component()) {
            (Some(own), Some(other)) => {
                let predefined = [own, other].iter().all(|it| RESERVED.contains(&it.class.text.as_str()));
                (!predefined || (own.class == other.class && own.dimensions.len() == other.dimensions.len()))
                    && own.prefixes.has("flow") == other.prefixes.has("flow")
            }
            (own, other) => own.is_none() && other.is_none(),
        }
    }

    /// Checks that a component of this class, with the prefixes in `own`, may stand in `node`.
    pub(super) fn check_component(&self, node: NodeId, name: &Name, class: &Resolved, own: &Traits) -> Fallible<()> {
        let (around, outer, kind) = (self.nodes[node].kind, &self.nodes[node].traits, class.kind);
        let is_simple = matches!(class.definition, Definition::Simple(_));
        let is_data = is_simple || matches!(kind, "type" | "record" | "connector" | "class");
        let (problem, hint) = match kind {
            "function" if around == "function" => {
                return self.refuse(name.place, "functions as arguments are", "call the function by its name");
            }
            _ if class.partial => {
                (format!("`{}` is partial, so it cannot be the class of", class.name), "use a class that completes it")
            }
            "package" | "function" => (format!("a {kind} cannot be the class of"), "use a model, a record or a type"),
            _ if !is_data && (own.flow || own.direction.is_some() || own.variability != Variability::Continuous) => {
                (format!("a {kind} cannot have the prefix of"), "remove the prefix, or use a record")
            }
            _ if !is_data && matches!(around, "record" | "connector" | "function") => {
                (format!("a {around} cannot hold a {kind} such as"), "use a record")
            }
            "connector" if matches!(around, "record" | "function") && !is_simple => {
                (format!("a {around} cannot hold a connector such as"), "use a record")
            }
            "connector" if own.variability <= Variability::Parameter => {
                ("a parameter or a constant cannot be a connector such as".to_owned(), "remove the prefix")
            }
            _ if own.flow && outer.flow => ("`flow` is given twice for".to_owned(), "remove one of the prefixes"),
            _ if own.direction.is_some()
                && (outer.direction.is_some() || class.direction.is_some())
                && !outer.local =>
            {
                ("`input` or `output` is given twice for".to_owned(), "remove one of the prefixes")
            }
            _ if (own.flow || outer.flow) && is_simple && !matches!(class.definition, Definition::Simple(Ty::Real)) => {
                ("only a Real can be a flow, unlike".to_owned(), "declare it `Real`")
            }
            _ => return Ok(()),
        };
        self.error(name.place, format!("{problem} `{}`", name.text), hint)
    }
}
