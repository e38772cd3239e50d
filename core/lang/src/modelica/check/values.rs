//! What is computed before any run: constants, default values, attributes and the experiment.

use lockstep_ir::{Binding, Expr, VariableId};
use lockstep_model::value::Shortest;
use lockstep_model::{Diagnostic, Role, Time, Type};

use super::declarations::Attributes;
use super::{Checker, Typed, Variability};
use crate::modelica::ast::{Argument, ArgumentKind, Component, Name, Place};
use crate::modelica::scope::Path;

fn variables_in(expr: &Expr) -> Vec<usize> {
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        if let Expr::Variable(id) = part {
            found.push(id.index());
        }
    });
    found
}

impl<'a> Checker<'a, '_> {
    /// The value with every parameter at its default.
    pub(super) fn value(&self, expr: &Expr) -> Option<f64> {
        let known = variables_in(expr).iter().all(|&index| self.values.get(index).is_some_and(Option::is_some));
        known.then(|| {
            expr.evaluate(&|leaf| match leaf {
                Expr::Variable(id) => self.values[id.index()].unwrap_or_default(),
                _ => f64::NAN,
            })
        })
    }

    /// The value of an expression that shapes the model, whose parameters can therefore not be set.
    pub(super) fn structural(&mut self, expr: &Expr, place: Place) -> Option<f64> {
        if let Expr::Boolean(truth) = *expr {
            return Some(f64::from(truth));
        }
        let mut used = vec![false; self.values.len()];
        variables_in(expr).into_iter().for_each(|index| used[index] = true);
        for binding in self.model.bindings.iter().rev() {
            if used[binding.variable.index()] {
                variables_in(&binding.value).into_iter().for_each(|index| used[index] = true);
            }
        }
        for (variable, used) in self.model.interface.variables.iter_mut().zip(used) {
            variable.settable &= !used;
        }
        let hint = "use parameters that have a value";
        self.value(expr).or_else(|| self.error(place, "this must be known before initialisation", hint))
    }

    /// Orders the bindings, and fills in start values and numeric attributes.
    pub(super) fn evaluate(&mut self, mut attributes: Vec<Attributes>) {
        let mut bindings: Vec<_> = attributes.iter_mut().map(|own| own.start.take()).collect();
        let mut users = vec![Vec::new(); bindings.len()];
        let mut missing = vec![0; bindings.len()];
        for binding in bindings.iter().flatten() {
            for source in variables_in(&binding.value) {
                users[source].push(binding.variable.index());
                missing[binding.variable.index()] += 1;
            }
        }
        self.values = vec![None; bindings.len()];
        let mut ready: Vec<_> = (0..bindings.len()).rev().filter(|&index| missing[index] == 0).collect();
        while let Some(index) = ready.pop() {
            self.start_value(index, bindings[index].take());
            for &user in &users[index] {
                missing[user] -= 1;
                ready.extend((missing[user] == 0).then_some(user));
            }
        }
        self.cycle(&bindings);
        for (index, own) in attributes.into_iter().enumerate() {
            for (name, expr, place) in own.settings {
                self.setting(index, name, &expr, place);
            }
        }
    }

    fn start_value(&mut self, index: usize, binding: Option<Binding>) {
        let ty = self.model.interface.variables[index].ty.clone();
        let free = &self.model.equations.free;
        let value = match &binding {
            Some(binding) => self.value(&binding.value),
            None => Some(if matches!(ty, Type::Enumeration(_)) { 1.0 } else { 0.0 }),
        };
        if let Some(binding) = &binding {
            let name = &self.model.interface.variables[index].name;
            let error = if variables_in(&binding.value).iter().any(|&it| free.contains(&VariableId(it as u32))) {
                let error =
                    Diagnostic::error("values that depend on a parameter with `fixed = false` are not supported");
                Some(error.hint(format!("determine `{name}` in an initial equation")))
            } else {
                let error = Diagnostic::error(format!("the value of `{name}` is not a finite number"));
                value.filter(|it| !it.is_finite()).map(|_| error.hint("look for a division by zero"))
            };
            self.diagnostics.extend(error.map(|error| error.at(binding.span.clone())));
        }
        let value = value.filter(|value| value.is_finite());
        self.values[index] = value.filter(|_| !free.contains(&VariableId(index as u32)));
        self.model.interface.variables[index].start = value.map(|value| ty.value(value));
        self.model.bindings.extend(binding);
    }

    /// Reports one cycle among the bindings that could not be ordered.
    fn cycle(&mut self, left: &[Option<Binding>]) -> Option<()> {
        let mut trail = vec![left.iter().flatten().next()?];
        let start = loop {
            let next = variables_in(&trail.last()?.value).into_iter().find_map(|source| left[source].as_ref())?;
            if let Some(start) = trail.iter().position(|binding| binding.variable == next.variable) {
                break start;
            }
            trail.push(next);
        };
        let name = |binding: &&Binding| self.model.interface.variables[binding.variable.index()].name.as_str();
        let names: Vec<_> = trail[start..].iter().chain([&trail[start]]).map(name).collect();
        let error =
            Diagnostic::error(format!("the value of `{}` depends on itself: `{}`", names[0], names.join("` → `")));
        self.diagnostics.push(error.at(trail[start].span.clone()).hint("give one of them a value of its own"));
        Some(())
    }

    fn setting(&mut self, index: usize, name: &str, expr: &Expr, place: Place) -> Option<()> {
        let value = if name == "fixed" { self.structural(expr, place) } else { self.value(expr) }?;
        let (variable, id) = (&mut self.model.interface.variables[index], VariableId(index as u32));
        match name {
            _ if !value.is_finite() || (name == "nominal" && value == 0.0) => {
                return self.error(place, format!("`{name}` cannot be {}", Shortest(value)), "give a typical value");
            }
            "min" => variable.min = Some(value),
            "max" => variable.max = Some(value),
            "nominal" => self.model.equations.nominals.push((id, value.abs())),
            "fixed" if variable.role == Role::Parameter && value == 0.0 && !self.model.equations.free.contains(&id) => {
                return self.refuse(place, "a computed `fixed` on a parameter is", "write `fixed = false`");
            }
            "fixed" if value != 0.0 && variable.role != Role::Parameter => self.model.equations.fixed.push(id),
            _ => {}
        }
        Some(())
    }

    /// A constant of an enclosing class or of a package, as its value.
    pub(super) fn foreign_constant(&mut self, name: &Name, path: Path<'a>, component: &'a Component) -> Option<Typed> {
        let Some(value) = component.modification.value.as_ref().filter(|_| component.prefixes.has("constant")) else {
            let message = format!("`{}` belongs to another class, and is not a constant with a value", name.text);
            return self.error(name.place, message, "declare it in this model");
        };
        if !component.dimensions.is_empty() {
            return self.refuse_array(name.place);
        }
        let key = component.name.place.start;
        match self.constants.get(&key) {
            Some(Some(known)) => return Some(known.clone()),
            Some(None) if lockstep_model::diagnostic::has_errors(self.diagnostics) => return None,
            Some(None) => {
                return self.error(name.place, format!("`{}` depends on itself", name.text), "give it a plain value");
            }
            None => self.constants.insert(key, None),
        };
        // A constant takes the stack of several expressions.
        const COST: usize = 4;
        let outer = self.elsewhere.replace(path);
        self.depth += COST;
        let typed = self.scalar(component).and_then(|scalar| {
            let expr = self.known(value, &scalar.ty, Variability::Constant, "a constant")?;
            Some(Typed::constant(self.value(&expr)?, scalar.ty))
        });
        self.depth -= COST;
        self.elsewhere = outer;
        self.constants.insert(key, typed.clone());
        typed
    }

    pub(super) fn experiment(&mut self, annotation: &[Argument]) {
        for argument in annotation {
            if let ArgumentKind::Modify(name, experiment) = &argument.kind
                && name.text == "experiment"
            {
                for (name, value) in experiment.arguments.iter().filter_map(Argument::setting) {
                    if ["StartTime", "StopTime", "Interval", "Tolerance"].contains(&name.text.as_str())
                        && let Some(expr) = self.known(value, &Type::Real, Variability::Parameter, "the experiment")
                        && let Some(number) = self.value(&expr)
                    {
                        self.experiment_setting(&name.text, number, value.place);
                    }
                }
            }
        }
    }

    fn experiment_setting(&mut self, name: &str, number: f64, place: Place) {
        let (experiment, time) = (&mut self.model.interface.experiment, Time::from_seconds(number));
        match name {
            "StartTime" if time.is_some() => experiment.start = time,
            "StopTime" if time.is_some() => experiment.stop = time,
            "Interval" if time > Some(Time::ZERO) => experiment.step = time,
            "Tolerance" if number > 0.0 && number < 1.0 => experiment.tolerance = Some(number),
            _ => {
                let warning = Diagnostic::warning(format!("`{name}` cannot be {}, so it is ignored", Shortest(number)));
                self.report::<()>(
                    place,
                    warning.hint("times go from 1e-9 to 4e9, and a tolerance lies between 0 and 1"),
                );
            }
        }
    }
}
