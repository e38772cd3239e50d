//! Walks the tree of instances, gathers its variables and equations, and checks that each model is balanced.

use lockstep_ir::Expr;
use lockstep_ir::equations::{Equation, Form, Signal};
use lockstep_model::diagnostic::Severity;
use lockstep_model::{Diagnostic, Role, Type};

use super::modifiers::Declaration;
use super::tree::{Content, Instance, MemberId, NodeId, Traits, Variability};
use super::{Fallible, Flattener, Stop, error_at, terms};
use crate::modelica::ast::{ExprKind, Section};

/// The count of a node, with all that it holds.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    unknowns: isize,
    /// These include one for each flow.
    equations: isize,
    /// The public inputs without a value, for which its user has the equations.
    inputs: isize,
    flows: isize,
    /// The unknowns that are neither flows nor inputs nor outputs.
    potentials: isize,
    /// Whether it reaches an `inner` element, and so cannot be counted alone.
    reaches_out: bool,
    /// Whether a model in it lacks equations, which explains a lack in all that hold it.
    lacking: bool,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.unknowns += other.unknowns;
        self.equations += other.equations;
        self.inputs += other.inputs;
        self.flows += other.flows;
        self.potentials += other.potentials;
        self.reaches_out |= other.reaches_out;
        self.lacking |= other.lacking;
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn walk_root(&mut self, root: NodeId) {
        let tally = self.walk(root, false);
        let is_made_up = tally.equations + tally.inputs == tally.unknowns;
        for mut shortfall in std::mem::take(&mut self.shortfalls) {
            if is_made_up || self.failed {
                shortfall.severity = Severity::Warning;
            }
            self.note(shortfall);
        }
    }

    fn walk(&mut self, node: NodeId, in_connector: bool) -> Tally {
        let mut tally = Tally::default();
        for id in self.nodes[node].components.clone() {
            let own = self.within(self.members[id].scope, |it| it.component(id, in_connector));
            tally.add(self.report(own).unwrap_or_default());
        }
        for (scope, own) in self.texts(node) {
            for section in &own.sections {
                tally.equations += self.within(scope, |it| it.gather(section));
            }
        }
        tally
    }

    /// Returns the number of equations that always hold.
    fn gather(&mut self, section: &'a Section) -> isize {
        let mut body = self.section(section);
        body.errors.into_iter().for_each(|stop| _ = self.report::<()>(Err(stop)));
        if section.initial {
            let initial = self.signal(Signal::Initial, section.place);
            body.checks.iter_mut().for_each(|it| it.condition = terms::and(initial.clone(), it.condition.clone()));
            self.initial.append(&mut body.equations);
        }
        let mut count = body.equations.len() as isize;
        self.always.equations.append(&mut body.equations);
        self.always.reinits.append(&mut body.reinits);
        self.always.checks.append(&mut body.checks);
        for link in body.links {
            let added = self.link(link);
            count += self.report(added).unwrap_or_default();
        }
        count
    }

    fn component(&mut self, id: MemberId, in_connector: bool) -> Fallible<Tally> {
        if self.members[id].has("outer") {
            return self.check_outer(id).map(|()| Tally { reaches_out: true, ..Tally::default() });
        }
        let (instance, mut tally) = (self.instance(id)?, Tally::default());
        let (kind, place, name) = (instance.class.kind, self.members[id].place(), self.members[id].name);
        let connects = in_connector || kind == "connector";
        if let Content::Simple(..) = instance.content {
            self.declared.extend(instance.variables());
            self.bind(id)?;
            tally = self.unknowns(&instance, connects);
        }
        for &node in instance.nodes() {
            let mut own = self.walk(node, connects);
            if matches!(kind, "model" | "block") {
                self.check_balance(id, node, &mut own)?;
                own.inputs = 0;
            }
            tally.add(own);
        }
        if self.members[id].protected {
            tally.inputs = 0;
        }
        if kind == "connector" && !in_connector && !self.failed {
            let is_public_in_block = self.nodes[self.members[id].node].kind == "block" && !self.members[id].protected;
            if is_public_in_block && tally.potentials > 0 {
                let message =
                    format!("the connector `{name}` of a block has variables that are neither inputs nor outputs");
                return self.error(place, message, "make the block a `model`");
            }
            if tally.flows != tally.potentials {
                let message = format!("the connector `{}` must have as many flows as potentials", instance.class.name);
                return self.error(
                    place,
                    message,
                    "pair each `flow` with a plain variable, and make the rest `input` or `output`",
                );
            }
        }
        Ok(tally)
    }

    /// Counts the scalars of a simple component, and makes equations of their bindings.
    fn unknowns(&mut self, instance: &Instance, in_connector: bool) -> Tally {
        let (traits, mut tally) =
            (Traits { flow: instance.traits.flow && in_connector, ..instance.traits }, Tally::default());
        for id in instance.variables().filter(|_| traits.variability > Variability::Parameter) {
            let scalar = &mut self.scalars[id.index()];
            let binding = scalar.binding.take_if(|_| scalar.variable.role != Role::Input);
            tally.unknowns += 1;
            tally.equations += isize::from(traits.flow) + isize::from(binding.is_some());
            tally.inputs += isize::from(traits.direction == Some("input") && binding.is_none() && !traits.flow);
            tally.flows += isize::from(traits.flow);
            tally.potentials += isize::from(!traits.flow && traits.direction.is_none());
            let form = if scalar.variable.ty == Type::Real { Form::Real } else { Form::Discrete };
            self.always.equations.extend(binding.map(|(right, span)| Equation {
                left: Expr::Variable(id),
                right,
                form,
                span,
            }));
            self.sets.flows.extend(traits.flow.then_some(id));
        }
        tally
    }

    fn check_balance(&mut self, id: MemberId, node: NodeId, tally: &mut Tally) -> Fallible<()> {
        let excess = tally.equations + tally.inputs - tally.unknowns;
        if excess == 0 || tally.reaches_out || (excess < 0 && tally.lacking) || self.is_broken() {
            return Ok(());
        }
        let (node, count) = (&self.nodes[node], excess.abs());
        let amount = format!(
            "{count} {} too {}",
            if count == 1 { "equation" } else { "equations" },
            if excess > 0 { "many" } else { "few" }
        );
        let name = node.prefix.trim_end_matches('.');
        let mut error = Diagnostic::error(format!("`{name}` is not balanced: its class `{}` has {amount}", node.class))
            .hint("a model needs an equation for each unknown but its inputs and the flows of its connectors");
        if let Some((&scope, Some(class))) = node.scopes.last().map(|scope| (scope, self.scopes[*scope].class)) {
            error = error.see(self.span_in(scope, class.name.place), "the class");
        }
        if excess > 0 {
            return self.fail(self.members[id].place(), error);
        }
        tally.lacking = true;
        self.shortfalls.push(error.at(self.span(self.members[id].place())));
        Ok(())
    }

    fn check_outer(&mut self, id: MemberId) -> Fallible<()> {
        let (inner, member) = (self.inner(id)?, &self.members[id]);
        let (Some(text), Some(element)) = (member.component(), member.element) else { return Err(Stop::Reported) };
        let (scope, span) = (member.scope, self.span(text.name.place));
        if text.modification != Default::default() {
            return error_at(
                span,
                format!("`{}` is outer, so it cannot be modified here", text.name.text),
                "modify the `inner` one",
            );
        }
        if self.members[inner].component().is_none() {
            return error_at(span, format!("the inner `{}` is a class", text.name.text), "declare it as a component");
        }
        let wanted = self.constraining_class(&[Declaration { element, prefixes: &text.prefixes, scope }])?;
        let instance = self.instance(inner)?;
        let mut lack = self.lack(&instance.class, &wanted)?;
        if instance.dims.len() != text.dimensions.len() + wanted.dims.len() {
            lack = Some("the numbers of dimensions differ".into());
        }
        for (size, &length) in text.dimensions.iter().zip(&instance.dims) {
            if size.kind != ExprKind::All && self.dimension(size)?.0 != length {
                lack = Some("the sizes differ".into());
            }
        }
        lack.map_or(Ok(()), |lack| {
            error_at(
                span,
                format!("the inner `{}` does not fit this: {lack}", text.name.text),
                "give both the same class",
            )
        })
    }
}
