//! The checks that need all the equations, and the final numbering of variables, signals and procedures.

use std::collections::HashMap;

use lockstep_ir::equations::{Equation, Form, Piece, Signal};
use lockstep_ir::procedures::ProcedureId;
use lockstep_ir::{Expr, Model, VariableId};
use lockstep_model::{Interface, Role, Span, Type};

use super::evaluate::Evaluator;
use super::procedures::edit_block;
use super::tree::{Memo, Origin, Variability};
use super::{Fallible, Flattener, error_at, terms};

/// The greatest height of an expression, so that all that recurses over one fits a small stack.
const HIGHEST: usize = 600;

#[derive(Clone, Copy)]
pub enum Demand {
    /// It is in `der`.
    Continuous,
    /// It is in `pre`, outside a `when`.
    Discrete,
}

fn height(expr: &Expr) -> usize {
    1 + terms::parts(expr).into_iter().map(height).max().unwrap_or(0)
}

/// Gives out the final numbers, to what is met.
#[derive(Default)]
struct Numbers {
    of_scalars: HashMap<VariableId, u32>,
    variables: Vec<VariableId>,
    signals: Vec<VariableId>,
    procedures: Vec<ProcedureId>,
    of_procedures: HashMap<ProcedureId, u32>,
}

fn number<T: Copy + Eq + std::hash::Hash>(known: &mut HashMap<T, u32>, list: &mut Vec<T>, id: T) -> u32 {
    *known.entry(id).or_insert_with(|| {
        list.push(id);
        list.len() as u32 - 1
    })
}

impl Numbers {
    fn variable(&mut self, id: VariableId) -> VariableId {
        VariableId(number(&mut self.of_scalars, &mut self.variables, id))
    }
}

impl Flattener<'_> {
    pub(super) fn finish(&mut self, interface: Interface, experiment: Vec<(&str, Expr, Span)>) -> Model {
        let mut model = Model { interface, ..Model::default() };
        self.check_variability();
        let values = self.defaults(&mut model);
        for (name, expr, span) in experiment {
            if let Ok(number) = Evaluator::new(&self.procedures).value(&expr, &|id| values[id.index()]) {
                self.set_experiment(&mut model.interface.experiment, name, number, span);
            }
        }
        let always = std::mem::take(&mut self.always);
        let all = &mut model.equations;
        (all.always, all.reinits, all.checks) = (always.equations, always.reinits, always.checks);
        (all.initial, all.flows) = (std::mem::take(&mut self.initial), std::mem::take(&mut self.sets.flows));
        self.renumber(&mut model);
        model
    }

    /// A `when` makes its variables discrete, wherever they are used.
    fn check_variability(&mut self) {
        let mut in_when = vec![false; self.scalars.len()];
        for equation in &self.always.equations {
            if let (Form::When, Expr::Variable(id)) = (equation.form, &equation.left) {
                (in_when[id.index()], self.scalars[id.index()].variability) = (true, Variability::Discrete);
            }
        }
        for at in 0..self.scalars.len() {
            if let Origin::Defined(value) = &self.scalars[at].origin {
                self.scalars[at].variability = self.variability(value).max(Variability::Discrete);
            }
        }
        let mut found: Vec<Fallible<()>> = Vec::new();
        let broken = self.is_broken();
        for &id in self.declared.iter().filter(|id| !in_when[id.index()] && !broken) {
            let (scalar, traits) = (&self.scalars[id.index()], self.traits_of(id));
            let Origin::Declared(member) = scalar.origin else { continue };
            let is_given =
                traits.direction == Some("input") || self.nodes[self.members[member].node].kind == "connector";
            if scalar.variability == Variability::Discrete && scalar.variable.ty == Type::Real && !is_given {
                let message = format!("`{}` is a discrete Real, but no `when` gives it a value", scalar.variable.name);
                found.push(error_at(scalar.span(), message, "give it its value in a `when`, or remove `discrete`"));
            }
        }
        for (id, demand, span) in &self.demands {
            let scalar = &self.scalars[id.index()];
            found.push(match (demand, scalar.variability) {
                (Demand::Continuous, Variability::Discrete) => {
                    let message = format!("`{}` is discrete, so it has no derivative", scalar.variable.name);
                    error_at(span.clone(), message, "a state is a Real, and a `when` changes it by `reinit`")
                }
                (Demand::Discrete, Variability::Continuous) if !broken => {
                    let message =
                        "`pre`, `edge` or `change` of a continuous variable is allowed only in the body of a `when`";
                    error_at(
                        span.clone(),
                        message,
                        "give the variable its value in a `when`, or declare an input `discrete`",
                    )
                }
                _ => continue,
            });
        }
        let moves = |expr: &Expr| !broken && self.variability(expr) == Variability::Continuous;
        for equation in
            self.always.equations.iter().filter(|it| it.form == Form::Discrete && (moves(&it.left) || moves(&it.right)))
        {
            let hint = "use comparisons outside `noEvent`, functions and `while`, where they raise events";
            found.push(error_at(
                equation.span.clone(),
                "this equation would change a discrete variable without an event",
                hint,
            ));
        }
        for scalar in &self.scalars {
            if matches!(&scalar.origin, Origin::Signal(Signal::Rising { condition, .. }) if moves(condition)) {
                found.push(error_at(
                    scalar.span(),
                    "the condition of a `when` must raise events",
                    "compare outside `noEvent` and functions",
                ));
            }
        }
        found.into_iter().for_each(|error| _ = self.report(error));
    }

    fn renumber_expr(&mut self, expr: &mut Expr, span: &Span, numbers: &mut Numbers) {
        if height(expr) > HIGHEST {
            self.report::<()>(error_at(
                span.clone(),
                "this is nested too deeply once it is written out",
                "split it up with further variables",
            ));
        }
        terms::edit(expr, &mut |part| match part {
            Expr::Variable(id) => {
                let scalar = &self.scalars[id.index()];
                *part = match (&scalar.origin, &scalar.known) {
                    (Origin::Signal(_), _) => Expr::Local(number(&mut numbers.of_scalars, &mut numbers.signals, *id)),
                    (_, Memo::Done(value)) if scalar.variable.role == Role::Constant => Expr::Number(*value),
                    _ => Expr::Variable(numbers.variable(*id)),
                };
            }
            Expr::Derivative(id) | Expr::Previous(id) => *id = numbers.variable(*id),
            Expr::Apply(call) => {
                call.procedure =
                    ProcedureId(number(&mut numbers.of_procedures, &mut numbers.procedures, call.procedure))
            }
            _ => {}
        });
    }

    /// Declared variables come first, in their order. Of the rest, only what is used is kept.
    fn renumber(&mut self, model: &mut Model) {
        let (numbers, all) = (&mut Numbers::default(), &mut model.equations);
        self.declared.iter().for_each(|&id| _ = numbers.variable(id));
        let named = all
            .fixed
            .iter_mut()
            .chain(&mut all.free)
            .chain(&mut all.flows)
            .chain(all.nominals.iter_mut().map(|it| &mut it.0));
        let named = named
            .chain(all.reinits.iter_mut().map(|it| &mut it.state))
            .chain(model.bindings.iter_mut().map(|it| &mut it.variable));
        named.for_each(|id| *id = numbers.variable(*id));
        for element in model.interface.connectors.iter_mut().flat_map(|connector| &mut connector.elements).flatten() {
            *element = numbers.variable(VariableId(*element as u32)).index();
        }
        let mut exprs: Vec<(&mut Expr, &Span)> =
            model.bindings.iter_mut().map(|it| (&mut it.value, &it.span)).collect();
        exprs.extend(
            all.always
                .iter_mut()
                .chain(&mut all.initial)
                .flat_map(|it| [(&mut it.left, &it.span), (&mut it.right, &it.span)]),
        );
        exprs.extend(all.reinits.iter_mut().flat_map(|it| [(&mut it.guard, &it.span), (&mut it.value, &it.span)]));
        for check in &mut all.checks {
            let shown = check
                .message
                .iter_mut()
                .filter_map(|piece| if let Piece::Value(value, _) = piece { Some(value) } else { None });
            exprs.extend(shown.chain([&mut check.condition]).map(|expr| (expr, &check.span)));
        }
        exprs.into_iter().for_each(|(expr, span)| self.renumber_expr(expr, span, numbers));

        let (variables, procedures) = (&mut model.interface.variables, &mut model.procedures.all);
        while let Some(&id) = numbers.variables.get(variables.len()).or(numbers.signals.get(all.signals.len())) {
            let scalar = &mut self.scalars[id.index()];
            let (span, mut variable) = (scalar.span(), scalar.variable.clone());
            variable.continuous = scalar.variability == Variability::Continuous;
            match &mut scalar.origin {
                Origin::Signal(signal) => {
                    let mut signal = std::mem::replace(signal, Signal::Initial);
                    match &mut signal {
                        Signal::Initial => {}
                        Signal::Sample { start, interval, .. } => {
                            [start, interval].into_iter().for_each(|it| self.renumber_expr(it, &span, numbers))
                        }
                        Signal::Rising { condition, .. } => self.renumber_expr(condition, &span, numbers),
                    }
                    all.signals.push(signal);
                    continue;
                }
                Origin::Defined(value) => {
                    let (left, mut right) =
                        (Expr::Variable(numbers.variable(id)), std::mem::replace(value, terms::FALSE));
                    self.renumber_expr(&mut right, &span, numbers);
                    let form = if variable.ty == Type::Real { Form::Real } else { Form::Discrete };
                    all.always.push(Equation { left, right, form, span });
                    variable.name = format!("(value {})", variables.len() + 1 - self.declared.len());
                }
                Origin::Declared(_) => {}
            }
            variables.push(variable);
        }
        while let Some(mut procedure) =
            numbers.procedures.get(procedures.len()).and_then(|id| self.procedures[id.index()].take())
        {
            edit_block(&mut procedure.body, &mut |expr| self.renumber_expr(expr, &procedure.span, numbers), &|_| {});
            procedures.push(procedure);
        }
        self.failed |= procedures.len() < numbers.procedures.len();
    }
}
