//! What is computed before any run: the order of the bindings, default values, and the numeric attributes.

use lockstep_ir::equations::{Equation, Form};
use lockstep_ir::{Binding, Expr, Model, VariableId};
use lockstep_model::{Diagnostic, Role, Span, Type};

use super::evaluate::{Evaluator, TOO_LONG};
use super::tree::{Memo, Origin, Variability};
use super::value::Ty;
use super::{Fallible, Flattener, error_at, terms};

impl Flattener<'_> {
    /// What a variable has or starts from. The binding of a free parameter is an initial equation.
    fn first_value(&mut self, id: VariableId) -> Fallible<Option<Binding>> {
        let scalar = &mut self.scalars[id.index()];
        let (role, span, Origin::Declared(member)) = (scalar.variable.role, scalar.span(), &scalar.origin) else {
            return Ok(None);
        };
        let member = &self.members[*member];
        if role == Role::Constant {
            let (ty, place) = (Ty::from(&scalar.variable.ty), member.place());
            let value = self.within(member.scope, |it| it.value_of(id, place))?;
            return Ok(Some(Binding { variable: id, value: ty.literal(value), span }));
        }
        let (start, binding) =
            (scalar.start().map(|(value, span)| (value.clone(), span.clone())), scalar.binding.take());
        let first = match binding {
            Some((value, span)) if scalar.is_free() => {
                self.initially(Expr::Variable(id), id, value, span);
                start
            }
            None if role == Role::Parameter && !scalar.is_free() && matches!(member.bound, Memo::Done(_)) => {
                let name = &scalar.variable.name;
                let (message, hint) = (
                    format!("the parameter `{name}` has no value, so it takes its start value"),
                    format!("give it one, as in `{} = …`", member.name),
                );
                self.warn(span, message, hint);
                start
            }
            binding => binding.or(start),
        };
        Ok(first.map(|(value, span)| Binding { variable: id, value, span }))
    }

    fn initially(&mut self, left: Expr, id: VariableId, right: Expr, span: Span) {
        let form = if self.scalars[id.index()].variable.ty == Type::Real { Form::Real } else { Form::Discrete };
        self.initial.push(Equation { left, right, form, span });
    }

    /// Returns the value of each scalar with every parameter at its default, or NaN where that is not known.
    pub(super) fn defaults(&mut self, model: &mut Model) -> Vec<f64> {
        let declared = self.declared.clone();
        let bindings: Vec<_> = declared.iter().map(|&id| self.first_value(id)).collect();
        let count = self.scalars.len();
        let (mut waiting, mut users, mut missing) = (vec![None; count], vec![Vec::new(); count], vec![0; count]);
        for binding in bindings {
            let Some(binding) = self.report(binding).flatten() else { continue };
            let at = binding.variable.index();
            for source in terms::variables(&binding.value) {
                users[source.index()].push(binding.variable);
                missing[at] += 1;
            }
            waiting[at] = Some(binding);
        }
        let mut values = vec![f64::NAN; count];
        let mut ready: Vec<_> = declared.iter().rev().copied().filter(|id| missing[id.index()] == 0).collect();
        let procedures = std::mem::take(&mut self.procedures);
        let mut evaluator = Evaluator::new(&procedures);
        while let Some(id) = ready.pop() {
            let value = self.start_value(id, waiting[id.index()].take(), &values, &mut evaluator, model);
            let (value, scalar) = (self.report(value).flatten(), &mut self.scalars[id.index()]);
            scalar.variable.start = value.map(|value| scalar.variable.ty.value(value));
            values[id.index()] = value.filter(|_| !scalar.is_free()).unwrap_or(f64::NAN);
            for &user in &users[id.index()] {
                missing[user.index()] -= 1;
                ready.extend((missing[user.index()] == 0).then_some(user));
            }
        }
        self.cycle(&waiting);
        for id in declared {
            let set = self.set_attributes(id, &values, &mut evaluator, model);
            self.report(set);
        }
        self.procedures = procedures;
        values
    }

    fn start_value(
        &mut self,
        id: VariableId,
        binding: Option<Binding>,
        values: &[f64],
        evaluator: &mut Evaluator,
        model: &mut Model,
    ) -> Fallible<Option<f64>> {
        let scalar = &self.scalars[id.index()];
        let Some(binding) = binding else { return Ok(terms::literal(&Ty::from(&scalar.variable.ty).default_value())) };
        let (sources, name) = (terms::variables(&binding.value), &scalar.variable.name);
        if sources.iter().any(|it| self.scalars[it.index()].is_free()) {
            // What depends on the result of initialisation is part of it.
            let left = match (scalar.variability, scalar.fixed) {
                (Variability::Parameter, Some(false)) => return Ok(None),
                (Variability::Parameter, _) | (Variability::Continuous, Some(true)) => Expr::Variable(id),
                (_, Some(true)) => Expr::Previous(id),
                _ => {
                    let message = "start values that depend on a parameter with `fixed = false` are not supported";
                    return error_at(binding.span, message, format!("give `{name}` the attribute `fixed = true`"));
                }
            };
            self.scalars[id.index()].fixed = Some(false);
            self.initially(left, id, binding.value, binding.span);
            return Ok(None);
        }
        let is_known = sources.iter().all(|it| !values[it.index()].is_nan());
        let value = match is_known.then(|| evaluator.value(&binding.value, &|it| values[it.index()])) {
            Some(Err(cause)) if cause != TOO_LONG => {
                return error_at(
                    binding.span,
                    format!("the value of `{name}` {cause}"),
                    "check the values that it is computed from",
                );
            }
            value => value.and_then(Result::ok),
        };
        model.bindings.push(binding);
        Ok(value)
    }

    /// Reports one cycle among the bindings that could not be ordered.
    fn cycle(&mut self, left: &[Option<Binding>]) -> Option<()> {
        let mut trail = vec![left.iter().flatten().next()?];
        let mut seen = vec![None; left.len()];
        self.failed = true;
        let start = loop {
            let last = trail.last()?;
            seen[last.variable.index()] = Some(trail.len() - 1);
            let next = terms::variables(&last.value).into_iter().find_map(|source| left[source.index()].as_ref())?;
            if let Some(start) = seen[next.variable.index()] {
                break start;
            }
            trail.push(next);
        };
        let name = |binding: &&Binding| self.scalars[binding.variable.index()].variable.name.as_str();
        let names: Vec<_> = trail[start..].iter().take(12).chain([&trail[start]]).map(name).collect();
        let error =
            Diagnostic::error(format!("the value of `{}` depends on itself: `{}`", names[0], names.join("` → `")));
        self.note(error.at(trail[start].span.clone()).hint("give one of them a value of its own"));
        Some(())
    }

    fn set_attributes(
        &mut self,
        id: VariableId,
        values: &[f64],
        evaluator: &mut Evaluator,
        model: &mut Model,
    ) -> Fallible<()> {
        let scalar = &mut self.scalars[id.index()];
        if scalar.is_free() {
            scalar.variable.settable = false;
            model.equations.free.push(id);
        } else if scalar.fixed == Some(true) && scalar.variability > Variability::Parameter {
            model.equations.fixed.push(id);
        }
        for (name, expr, span) in scalar.attributes.iter().filter(|it| matches!(it.0, "min" | "max" | "nominal")) {
            if terms::variables(expr).iter().any(|it| values[it.index()].is_nan()) {
                continue;
            }
            match (*name, evaluator.value(expr, &|it| values[it.index()])) {
                (_, Err(cause)) => return error_at(span.clone(), format!("`{name}` {cause}"), "give a plain value"),
                ("min", value) => scalar.variable.min = value.ok(),
                ("max", value) => scalar.variable.max = value.ok(),
                (_, Ok(0.0)) => return error_at(span.clone(), "`nominal` cannot be 0", "give a typical value"),
                (_, Ok(value)) => model.equations.nominals.push((id, value.abs())),
            }
        }
        Ok(())
    }
}
