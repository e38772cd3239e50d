//! Finds what a name stands for, through enclosing classes, imports and the standard library.

use lockstep_model::{Diagnostic, Type};

use super::ast::{Class, Component, Definition, File};
use super::library::{self, Item};

/// A class, after the classes that enclose it.
pub type Path<'a> = Vec<&'a Class>;

#[derive(Clone, Debug)]
pub enum Found<'a> {
    Class(Path<'a>),
    /// With the class that declares it.
    Component(Path<'a>, &'a Component),
    /// With its full name.
    Library(String, Item),
    Literal(Type, f64),
}

/// The type that an enumeration defines.
pub fn enumeration(class: &Class) -> Option<Type> {
    let Definition::Enumeration(literals) = &class.definition else { return None };
    Some(Type::Enumeration(literals.iter().map(|(name, _)| name.text.clone()).zip(1..).collect()))
}

impl<'a> Found<'a> {
    fn members(&self) -> Vec<(String, Self)> {
        let literals = |ty: &Type| match ty {
            Type::Enumeration(all) => {
                all.iter().map(|it| (it.0.clone(), Self::Literal(ty.clone(), it.1 as f64))).collect()
            }
            _ => Vec::new(),
        };
        match self {
            Self::Class(path) => {
                let Some(class) = path.last() else { return Vec::new() };
                let inner = |it: &'a Class| (it.name.text.clone(), Self::Class([path, &[it][..]].concat()));
                let component = |it: &'a Component| (it.name.text.clone(), Self::Component(path.clone(), it));
                match class.composition() {
                    Some(own) => own.classes.iter().map(inner).chain(own.components.iter().map(component)).collect(),
                    None => enumeration(class).as_ref().map(literals).unwrap_or_default(),
                }
            }
            Self::Library(_, Item::Type { ty, .. }) => literals(ty),
            Self::Library(package, _) => (library::members(package).into_iter())
                .map(|(name, item)| (name.clone(), Self::Library(format!("{package}.{name}"), item)))
                .collect(),
            Self::Component(..) | Self::Literal(..) => Vec::new(),
        }
    }

    fn member(&self, name: &str) -> Option<Self> {
        if let Self::Class(path) = self
            && let Some(own) = path.last()?.composition()
        {
            let class = own.classes.iter().find(|class| class.name.text == name);
            let component = || own.components.iter().find(|component| component.name.text == name);
            return (class.map(|class| Self::Class([path, &[class][..]].concat())))
                .or_else(|| Some(Self::Component(path.clone(), component()?)));
        }
        self.members().into_iter().find(|(known, _)| known == name).map(|(_, found)| found)
    }

    fn is_protected(&self) -> bool {
        match self {
            Self::Class(path) => path.last().is_some_and(|class| class.protected),
            Self::Component(_, component) => component.protected,
            Self::Library(..) | Self::Literal(..) => false,
        }
    }

    /// Follows `rest`, the identifiers that come after `first`.
    fn descend(mut self, first: &str, rest: Option<&str>) -> Result<Self, Diagnostic> {
        let mut owner = first.to_owned();
        for name in rest.into_iter().flat_map(|rest| rest.split('.')) {
            if let Self::Class(path) = &self
                && path.last().is_some_and(|class| class.prefixes.has("partial"))
            {
                let error = Diagnostic::error(format!("`{owner}` is partial, so `{name}` cannot be taken from it"));
                return Err(error.hint("remove `partial`"));
            }
            self = self.member(name).ok_or_else(|| {
                let message = match self {
                    Self::Library(_, Item::Package) => {
                        format!("`{owner}.{name}` is not among the built-in library names")
                    }
                    _ => format!("`{owner}` has no `{name}`"),
                };
                Diagnostic::error(message).suggest(name, self.members().into_iter().map(|(name, _)| name))
            })?;
            owner = format!("{owner}.{name}");
            if self.is_protected() {
                return Err(Diagnostic::error(format!("`{owner}` is protected")).hint("move it to a `public` section"));
            }
        }
        Ok(self)
    }
}

/// A quoted identifier may hold dots.
fn split(name: &str) -> (&str, Option<&str>) {
    let parts = name.split_once('.').filter(|_| !(name.starts_with('\'') && name.ends_with('\'')));
    parts.map_or((name, None), |(first, rest)| (first, Some(rest)))
}

/// Looks a name up from the top of the file.
pub fn global<'a>(file: &'a File, name: &str) -> Result<Found<'a>, Diagnostic> {
    let within = file.within.as_ref().and_then(|within| name.strip_prefix(&within.text)?.strip_prefix('.'));
    let is_class = |name: &&str| file.classes.iter().any(|class| class.name.text == split(name).0);
    let (first, rest) = split(within.filter(is_class).unwrap_or(name));
    let found = match file.classes.iter().find(|class| class.name.text == first) {
        Some(class) => Some(Found::Class(vec![class])),
        None => library::predefined(first).map(|item| Found::Library(first.to_owned(), item)),
    };
    found.ok_or_else(|| Diagnostic::error(format!("`{first}` is not declared")))?.descend(first, rest)
}

/// Looks a name up from inside the last class of `path`.
pub fn lookup<'a>(file: &'a File, path: &[&'a Class], name: &str) -> Result<Found<'a>, Diagnostic> {
    if let Some(name) = name.strip_prefix('.') {
        return global(file, name);
    }
    let (first, rest) = split(name);
    for (level, class) in path.iter().enumerate().rev() {
        let Some(own) = class.composition() else { continue };
        let named = own.imports.iter().filter(|import| import.alias.as_deref() == Some(first));
        let mut whole = own.imports.iter().filter(|import| import.alias.is_none());
        let found = (Found::Class(path[..=level].to_vec()).member(first))
            .or_else(|| named.into_iter().find_map(|import| global(file, &import.path.text).ok()))
            .or_else(|| whole.find_map(|import| global(file, &import.path.text).ok()?.member(first)));
        if let Some(found) = found {
            return found.descend(first, rest);
        }
        if let Some(base) = own.inherited().next().filter(|_| library::predefined(first).is_none()) {
            let message = format!("`{first}` may be inherited from `{}`, and `extends` is not supported", base.text);
            return Err(Diagnostic::error(message).hint(format!("remove it from `{}`", class.name.text)));
        }
        if class.prefixes.has("encapsulated") && library::predefined(first).is_none() {
            let error =
                Diagnostic::error(format!("`{first}` is not declared in the encapsulated `{}`", class.name.text));
            return Err(error.hint("bring it in with `import`"));
        }
    }
    global(file, name)
}
