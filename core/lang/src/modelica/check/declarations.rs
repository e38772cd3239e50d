//! Components into variables, with their types, attributes and bindings.

use std::collections::HashSet;

use lockstep_ir::equations::Equation;
use lockstep_ir::{Binding, Expr, VariableId};
use lockstep_model::{Diagnostic, FeedThrough, Role, Type, Variable};

use super::{Checker, Context, Variability};
use crate::modelica::ast::{self, Argument, Clause, ClauseKind, Component, Composition, Definition, ExprKind, Name};
use crate::modelica::library::{self, Item};
use crate::modelica::scope::{self, Found, Path};

/// How many type definitions may build on each other.
const LONGEST_CHAIN: usize = 32;
const RESERVED: [&str; 5] = ["time", "Real", "Integer", "Boolean", "String"];
const ATTRIBUTES: [&str; 10] =
    ["start", "fixed", "quantity", "min", "max", "unit", "displayUnit", "nominal", "stateSelect", "unbounded"];

/// A type with all that its definitions add.
pub struct Scalar<'a> {
    pub ty: Type,
    unit: &'static str,
    direction: Option<&'a str>,
    /// The outermost first, each with the class in which it is written unless that is the model.
    modifiers: Vec<(Option<Path<'a>>, &'a [Argument])>,
}

/// The attributes that wait for the values of parameters.
#[derive(Default)]
pub struct Attributes {
    pub start: Option<Binding>,
    /// Those other than `start` that are not text.
    pub settings: Vec<(&'static str, Expr, ast::Place)>,
}

/// The names on the left of equations in a `when`, which makes them discrete.
fn given_in_when<'a>(clauses: &'a [Clause], inside: bool, names: &mut HashSet<&'a str>) {
    for clause in clauses {
        match &clause.kind {
            ClauseKind::Equal(ast::Expr { kind: ExprKind::Reference(target), .. }, _)
            | ClauseKind::Assign(ast::Expr { kind: ExprKind::Reference(target), .. }, _)
                if inside =>
            {
                names.insert(&target.name.text);
            }
            ClauseKind::When(branches) => branches.iter().for_each(|(_, body)| given_in_when(body, true, names)),
            ClauseKind::If(branches, otherwise) => {
                let bodies = branches.iter().map(|(_, body)| body).chain([otherwise]);
                bodies.for_each(|body| given_in_when(body, inside, names));
            }
            _ => {}
        }
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn declarations(&mut self, composition: &'a Composition) {
        let broken = !self.diagnostics.is_empty();
        self.class_elements(composition);
        let mut in_when = HashSet::new();
        composition.sections.iter().for_each(|section| given_in_when(&section.clauses, false, &mut in_when));
        let mut declared = Vec::new();
        for component in &composition.components {
            let name = &component.name;
            if self.names.contains_key(name.text.as_str()) {
                continue;
            }
            let scalar = self.declare(component, in_when.contains(name.text.as_str()), broken);
            self.names.insert(&name.text, scalar.is_some().then_some(declared.len()));
            declared.extend(scalar.map(|scalar| (component, scalar)));
        }
        let mut attributes = Vec::new();
        for (index, (component, scalar)) in declared.iter().enumerate() {
            let mut own = self.attributes(index, scalar);
            self.bind(index, component, &mut own);
            attributes.push(own);
        }
        self.evaluate(attributes);
    }

    /// Checks all that is neither a component nor a section.
    fn class_elements(&mut self, composition: &'a Composition) {
        for import in &composition.imports {
            if let Err(error) = scope::global(self.file, &import.path.text) {
                self.unknown::<()>(&import.path, error, vec!["Modelica"], "only classes of this file can be imported");
            }
        }
        let mut taken = HashSet::from(RESERVED);
        let components = composition.components.iter().map(|component| &component.name);
        for name in composition.classes.iter().map(|class| &class.name).chain(components) {
            self.claim(name, &mut taken);
        }
        let extended = self.path.last().filter(|_| composition.extended.is_some()).map(|class| &class.name);
        for base in composition.inherited().chain(extended) {
            self.refuse::<()>(base.place, "`extends` is", "copy the declarations and equations into this model");
            self.incomplete = true;
        }
        if let Some(external) = &composition.external {
            self.refuse::<()>(external.place, "`external` is", "wrap the code in an FMU");
        }
    }

    fn claim(&mut self, name: &'a Name, taken: &mut HashSet<&'a str>) {
        if !taken.insert(&name.text) {
            self.error::<()>(name.place, format!("`{}` is already declared", name.text), "choose another name");
        }
    }

    pub(super) fn scalar(&mut self, component: &'a Component) -> Option<Scalar<'a>> {
        let (mut name, mut direction) = (&component.class, None);
        let mut modifiers = vec![(self.elsewhere.clone(), &component.modification.arguments[..])];
        let mut found = self.lookup(name);
        for _ in 0..LONGEST_CHAIN {
            let path = match found {
                Ok(Found::Library(_, Item::Type { ty: Type::String, .. })) => {
                    return self.refuse(name.place, "String variables are", "use a number or an enumeration");
                }
                Ok(Found::Library(_, Item::Type { ty, unit, direction: own })) => {
                    return Some(Scalar { ty, unit, direction: direction.or(own), modifiers });
                }
                Ok(Found::Class(path)) => path,
                Ok(_) => return self.error(name.place, format!("`{}` is not a type", name.text), "use `Real`"),
                Err(error) => return self.unknown_type(name, error),
            };
            let (&class, outer) = path.split_last()?;
            if let Definition::Enumeration(literals) = &class.definition {
                let mut taken = ATTRIBUTES[..5].iter().copied().collect();
                literals.iter().for_each(|(literal, _)| self.claim(literal, &mut taken));
            }
            if let Some(ty) = scope::enumeration(class) {
                return match &ty {
                    Type::Enumeration(all) if all.is_empty() => {
                        self.refuse(name.place, "an empty enumeration is", "list its literals")
                    }
                    _ => Some(Scalar { ty, unit: "", direction, modifiers }),
                };
            }
            let Definition::Short { prefixes, base, dimensions } = &class.definition else {
                let subject = format!("components of a class such as `{}` are", name.text);
                return self.refuse(component.class.place, &subject, "make each part a block, and wire the blocks");
            };
            if !dimensions.is_empty() {
                return self.refuse_array(component.class.place);
            }
            direction = direction.or(prefixes.0.first().map(|prefix| prefix.text.as_str()));
            let in_model = outer.last().zip(self.path.last()).is_some_and(|(a, b)| std::ptr::eq(*a, *b));
            modifiers.push(((!in_model).then(|| outer.to_vec()), &base.arguments));
            (name, found) = (&base.name, scope::lookup(self.file, outer, &base.name.text));
        }
        self.error(name.place, format!("the type `{}` is defined by itself", name.text), "base it on `Real`")
    }

    fn unknown_type<T>(&mut self, name: &Name, error: Diagnostic) -> Option<T> {
        let classes = self.path.iter().flat_map(|class| class.classes()).chain(&self.file.classes);
        let known = classes.map(|class| class.name.text.as_str()).chain(["Real", "Integer", "Boolean"]).collect();
        let is_unit = library::members("Modelica.SIunits").iter().any(|(unit, _)| name.text.ends_with(unit));
        let advice = if is_unit { "import it from `Modelica.Units.SI`" } else { "use `Real`, `Integer` or `Boolean`" };
        self.unknown(name, error, known, advice)
    }

    fn declare(&mut self, component: &'a Component, in_when: bool, broken: bool) -> Option<Scalar<'a>> {
        let (prefixes, name) = (&component.prefixes, &component.name);
        if let Some(prefix) = prefixes.any_of(&["flow", "stream", "outer", "redeclare"]) {
            self.refuse::<()>(prefix.place, &format!("`{}` is", prefix.text), "use `input` and `output` variables");
        }
        if let Some(condition) = &component.condition {
            self.refuse::<()>(condition.place, "conditional components are", "remove the condition");
        }
        if !component.dimensions.is_empty() {
            return self.refuse_array(name.place);
        }
        let scalar = self.scalar(component)?;
        let direction = prefixes.any_of(&["input", "output"]).map(|it| it.text.as_str()).or(scalar.direction);
        let discrete = prefixes.has("discrete") || scalar.ty != Type::Real || in_when;
        let moving = if discrete { Variability::Discrete } else { Variability::Continuous };
        let (role, variability) = match direction.filter(|_| !component.protected) {
            _ if prefixes.has("constant") => (Role::Constant, Variability::Constant),
            _ if prefixes.has("parameter") => (Role::Parameter, Variability::Parameter),
            Some("input") => (Role::Input, moving),
            Some(_) => (Role::Output, moving),
            None => (Role::Local, moving),
        };
        if prefixes.has("discrete") && scalar.ty == Type::Real && role != Role::Input && !in_when && !broken {
            let message = format!("`{}` is a discrete Real, but no `when` gives it a value", name.text);
            self.error::<()>(name.place, message, "give it its value in a `when`, or remove `discrete`");
        }
        self.variability.push(variability);
        self.model.interface.variables.push(Variable {
            continuous: variability == Variability::Continuous,
            description: component.comment.description.clone(),
            unit: scalar.unit.to_owned(),
            settable: role != Role::Constant && !prefixes.has("final") && !component.protected,
            feed_through: FeedThrough::From(Vec::new()),
            span: Some(self.span(name.place)),
            ..Variable::new(&name.text, scalar.ty.clone(), role)
        });
        Some(scalar)
    }

    /// An expression that is known before the run, and for a constant, before any parameter.
    pub(super) fn known(&mut self, expr: &ast::Expr, ty: &Type, most: Variability, what: &str) -> Option<Expr> {
        let typed = self.typed(expr, ty, Context::default())?;
        if typed.variability <= most {
            return Some(typed.expr);
        }
        let allowed = if most == Variability::Constant { "constants" } else { "parameters and constants" };
        self.error(expr.place, format!("{what} can depend on {allowed} only"), "use an equation for what varies")
    }

    fn attributes(&mut self, index: usize, scalar: &Scalar<'a>) -> Attributes {
        let mut attributes = Attributes::default();
        let allowed = &ATTRIBUTES[..match scalar.ty {
            Type::Real => ATTRIBUTES.len(),
            Type::Boolean => 3,
            _ => 5,
        }];
        let mut seen: Vec<(&str, usize)> = Vec::new();
        for (level, (scope, arguments)) in scalar.modifiers.iter().enumerate() {
            self.elsewhere.clone_from(scope);
            for argument in *arguments {
                let Some((name, value)) = argument.setting() else {
                    self.error::<()>(argument.place, "expected an attribute with a value", "write `start = 1`");
                    continue;
                };
                let Some(&known) = allowed.iter().find(|known| **known == name.text) else {
                    let error = Diagnostic::error(format!("{} has no attribute `{}`", super::a(&scalar.ty), name.text));
                    self.report::<()>(name.place, error.suggest(&name.text, allowed));
                    continue;
                };
                match seen.iter().find(|(given, _)| *given == known) {
                    Some(&(_, at)) if at == level || argument.prefixes.has("final") => {
                        let problem = if at == level { "is given twice" } else { "is final, but is modified" };
                        self.error::<()>(name.place, format!("`{known}` {problem}"), "keep one of the values");
                    }
                    Some(_) => {}
                    None => {
                        seen.push((known, level));
                        self.attribute(index, known, value, &mut attributes);
                    }
                }
            }
        }
        self.elsewhere = None;
        attributes
    }

    fn attribute(&mut self, index: usize, name: &'static str, value: &ast::Expr, into: &mut Attributes) -> Option<()> {
        let ty = match (name, &value.kind) {
            ("unit", ExprKind::String(unit)) => {
                self.model.interface.variables[index].unit.clone_from(unit);
                return None;
            }
            ("quantity" | "displayUnit", ExprKind::String(_)) => return None,
            ("unit" | "quantity" | "displayUnit", _) => {
                return self.error(value.place, format!("`{name}` needs a string"), "put it in double quotes");
            }
            ("stateSelect", _) => library::enumeration("StateSelect")?,
            ("fixed" | "unbounded", _) => Type::Boolean,
            _ => self.model.interface.variables[index].ty.clone(),
        };
        let expr = self.known(value, &ty, Variability::Parameter, &format!("`{name}`"))?;
        if name == "start" {
            into.start =
                Some(Binding { variable: VariableId(index as u32), value: expr, span: self.span(value.place) });
        } else {
            into.settings.push((name, expr, value.place));
        }
        Some(())
    }

    /// The `= value` of a declaration: an equation for an unknown, and a replaceable value for anything else.
    fn bind(&mut self, index: usize, component: &Component, attributes: &mut Attributes) -> Option<()> {
        let Variable { role, ty, name, .. } = self.model.interface.variables[index].clone();
        let (variable, place) = (VariableId(index as u32), component.name.place);
        let free =
            attributes.settings.iter().any(|(name, value, _)| *name == "fixed" && *value == Expr::Boolean(false));
        let free = free && role == Role::Parameter;
        if free {
            self.model.equations.free.push(variable);
            self.model.interface.variables[index].settable = false;
        }
        let Some(value) = &component.modification.value else {
            let hint = format!("give it one, as in `{name} = …`");
            return match role {
                Role::Constant => self.error(place, format!("the constant `{name}` has no value"), hint),
                Role::Parameter if !free => {
                    let message = format!("the parameter `{name}` has no value, so it takes its start value");
                    self.report(place, Diagnostic::warning(message).hint(hint))
                }
                _ => None,
            };
        };
        if matches!(role, Role::Output | Role::Local) || free {
            let right = self.expression(value, Context { instant: free, no_event: false })?;
            let equation: Equation = self.equate(self.variable(index), right, place.to(value.place), free)?;
            let equations = &mut self.model.equations;
            if free { &mut equations.initial } else { &mut equations.always }.push(equation);
            return Some(());
        }
        let most = if role == Role::Constant { Variability::Constant } else { Variability::Parameter };
        let expr = self.known(value, &ty, most, &format!("the value of `{name}`"))?;
        attributes.start = Some(Binding { variable, value: expr, span: self.span(value.place) });
        Some(())
    }
}
