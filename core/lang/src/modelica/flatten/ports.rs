//! What the lowered class shows besides its variables: physical ports, the icon and the experiment.

use lockstep_ir::{Expr, VariableId};
use lockstep_model::interface::{Connector, Field};
use lockstep_model::value::Shortest;
use lockstep_model::{Experiment, Interface, Role, Span, Time};

use super::references::Target;
use super::tree::{Definition, Instance, MemberId, NodeId, Resolved, Variability};
use super::value::Ty;
use super::{Fallible, Flattener};
use crate::modelica::ast::{Argument, ArgumentKind, Comment, ExprKind, Place};
use crate::modelica::icon;

impl<'a> Flattener<'a> {
    /// Those of a class and of its bases, from the class inwards.
    fn comments(&self, class: &Resolved<'a>, node: NodeId) -> Vec<&'a Comment> {
        let long = self.nodes[node].scopes.iter().rev().filter_map(|&scope| Some(&self.scopes[scope].class?.comment));
        class.comments.iter().copied().chain(long).collect()
    }

    /// The elements of the connectors are scalars, and not yet variables of the model.
    pub(super) fn interface(&mut self, class: &Resolved<'a>, root: NodeId) -> Interface {
        let comments = self.comments(class, root);
        let description =
            comments.iter().map(|it| &it.description).find(|it| !it.is_empty()).cloned().unwrap_or_default();
        let mut interface = Interface { name: class.name.to_owned(), description, ..Interface::default() };
        interface.icon.shapes.extend(comments.iter().rev().flat_map(|comment| icon::shapes(&comment.annotation)));
        for id in self.nodes[root].components.clone() {
            let member = &self.members[id];
            let Some(text) = member.component().filter(|_| !member.protected && !member.has("outer")) else { continue };
            let connectors = self.within(member.scope, |it| it.connectors(id));
            let connectors = self.report(connectors).unwrap_or_default();
            if !connectors.is_empty()
                || self.instance(id).is_ok_and(|it| it.traits.direction.is_some() || it.class.kind == "connector")
            {
                icon::place(&mut interface.icon, &text.name.text, &text.comment.annotation);
            }
            interface.connectors.extend(connectors);
        }
        interface
    }

    /// The parameter that counts the connections to an array of connectors.
    fn counter(&mut self, id: MemberId, instance: &Instance) -> Option<String> {
        let ([size], [_]) = (&self.members[id].component()?.dimensions[..], &instance.dims[..]) else { return None };
        let ExprKind::Reference(size) = &size.kind else { return None };
        let parameter =
            self.members[*self.nodes[self.members[id].node].names.get(size.name.text.as_str())?].component()?;
        icon::is_connector_sizing(&parameter.comment.annotation).then(|| size.name.text.clone())
    }

    fn connectors(&mut self, id: MemberId) -> Fallible<Vec<Connector>> {
        let (instance, place, mut connectors) = (self.instance(id)?, self.members[id].place(), Vec::new());
        let class = &instance.class;
        if class.kind != "connector" || matches!(class.definition, Definition::Simple(_)) {
            return Ok(connectors);
        }
        let (sized_by, mut nodes) = (self.counter(id, &instance), instance.nodes().to_vec());
        let count = nodes.len();
        if sized_by.is_some() && instance.dims == [0] {
            // An element that is no part of the model tells what the elements would hold.
            nodes.push(self.new_node(class, format!("{}.", instance.name), Some(id), instance.traits));
            self.fill(nodes[0], class, &class.layers)?;
        }
        for (at, node) in nodes.into_iter().enumerate() {
            let mut scalars = self.fields(&Target::Node(node), place)?;
            scalars.retain(|_, id| self.scalars[id.index()].variability > Variability::Parameter);
            let field = |(name, &id): (&String, &VariableId)| Field {
                name: name.clone(),
                ty: self.scalars[id.index()].variable.ty.clone(),
                flow: self.traits_of(id).flow,
            };
            let fields: Vec<_> = scalars.iter().map(field).collect();
            if !fields.iter().any(|field| field.flow) {
                continue;
            }
            scalars.values().for_each(|id| self.scalars[id.index()].variable.role = Role::Local);
            if sized_by.is_none() || connectors.is_empty() {
                let comments = self.comments(class, node);
                connectors.push(Connector {
                    name: if sized_by.is_some() { instance.name.clone() } else { instance.element_name(at) },
                    class: class.name.to_owned(),
                    description: self.members[id]
                        .component()
                        .map(|it| it.comment.description.clone())
                        .unwrap_or_default(),
                    fields,
                    elements: Vec::new(),
                    sized_by: sized_by.clone(),
                    colour: comments.iter().find_map(|comment| icon::colour(&comment.annotation)),
                    bond: comments.iter().find_map(|comment| icon::bond(&comment.annotation)),
                    span: Some(self.span(place)),
                });
            }
            if let Some(connector) = connectors.last_mut().filter(|_| at < count) {
                connector.elements.push(scalars.values().map(|id| id.index()).collect());
            }
        }
        Ok(connectors)
    }

    /// The settings of the experiment, of which a class inherits those that it does not give.
    pub(super) fn experiment_settings(&mut self, class: &Resolved<'a>, root: NodeId) -> Vec<(&'a str, Expr, Span)> {
        let mut settings: Vec<(&str, _, _)> = Vec::new();
        let short = class.comments.iter().copied().zip(class.layers.iter().map(|layer| layer.scope));
        let long =
            self.nodes[root].scopes.iter().rev().filter_map(|&scope| Some((&self.scopes[scope].class?.comment, scope)));
        for (comment, scope) in short.chain(long).collect::<Vec<_>>() {
            let experiments = comment.annotation.iter().filter_map(|argument| match &argument.kind {
                ArgumentKind::Modify(name, experiment) if name.text == "experiment" => Some(&experiment.arguments),
                _ => None,
            });
            for (name, value) in experiments.flatten().filter_map(Argument::setting) {
                let (name, place): (&str, Place) = (&name.text, value.place);
                if ["StartTime", "StopTime", "Interval", "Tolerance"].contains(&name)
                    && settings.iter().all(|it| it.0 != name)
                {
                    let setting = self.detached(scope, |it| {
                        let expr = it.typed(value, &Ty::Real)?;
                        it.at_most(&expr, Variability::Parameter, place, "the experiment")
                            .map(|()| (name, expr, it.span(place)))
                    });
                    settings.extend(setting);
                }
            }
        }
        settings
    }

    pub(super) fn set_experiment(&mut self, experiment: &mut Experiment, name: &str, number: f64, span: Span) {
        let time = Time::from_seconds(number);
        match name {
            "StartTime" if time.is_some() => experiment.start = time,
            "StopTime" if time.is_some() => experiment.stop = time,
            "Interval" if time > Some(Time::ZERO) => experiment.step = time,
            "Tolerance" if number > 0.0 && number < 1.0 => experiment.tolerance = Some(number),
            _ => {
                let message = format!("`{name}` cannot be {}, so it is ignored", Shortest(number));
                self.warn(span, message, "times go from 1e-9 to 4e9, and a tolerance lies between 0 and 1");
            }
        }
    }
}
