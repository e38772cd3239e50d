//! Gives a component its class, its size, and its variables or its nodes.

use std::rc::Rc;

use lockstep_ir::VariableId;
use lockstep_model::{Role, Variable};

use super::modifiers::{Bound, Declaration, Layer, valued};
use super::tree::{
    Content, Definition, Element, Instance, MemberId, Memo, NodeId, Origin, Resolved, Scalar, ScopeId, Traits,
    Variability,
};
use super::value::{Item, Ty, Value, a_shape, positions};
use super::{Fallible, Flattener, LARGEST, Stop, error_at};
use crate::modelica::ast::{self, ExprKind};

/// How deeply components may be nested.
const DEEPEST_NESTING: usize = 100;

impl Instance<'_> {
    /// Such as `a.b[1,2]`.
    pub fn element_name(&self, offset: usize) -> String {
        let label = |(ty, position): (&Ty, usize)| match ty {
            Ty::Enumeration(literals) => literals[position].0.clone(),
            Ty::Boolean => (position > 0).to_string(),
            _ => (position + 1).to_string(),
        };
        let labels: Vec<_> = self.indices.iter().zip(positions(&self.dims, offset)).map(label).collect();
        if labels.is_empty() { self.name.clone() } else { format!("{}[{}]", self.name, labels.join(",")) }
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn instance(&mut self, id: MemberId) -> Fallible<Rc<Instance<'a>>> {
        let member = &self.members[id];
        let (scope, place, name) = (member.scope, member.place(), member.name);
        match &member.instance {
            Memo::Done(instance) => return Ok(instance.clone()),
            Memo::Failed => return Err(Stop::Reported),
            Memo::Busy => {
                let message = format!("the size, the value or the presence of `{name}` depends on itself");
                return error_at(self.span_in(scope, place), message, "use a parameter with a value of its own");
            }
            Memo::Unknown => self.members[id].instance = Memo::Busy,
        }
        let work = |it: &mut Self| it.deeper(place, |it| it.instantiate(id)).map(Rc::new);
        let local = self.nodes[self.members[id].node].traits.local;
        let made = if local { self.within(scope, work) } else { self.detached(scope, work) };
        self.members[id].instance = match &made {
            Ok(instance) => Memo::Done(instance.clone()),
            Err(_) if local => Memo::Unknown,
            Err(_) => Memo::Failed,
        };
        made
    }

    fn instantiate(&mut self, id: MemberId) -> Fallible<Instance<'a>> {
        let (node, (declarations, layers)) = (self.members[id].node, self.declarations(id)?);
        let mut texts = Vec::new();
        for &Declaration { element, scope, .. } in &declarations {
            let Element::Component(text) = element else {
                let message = format!("the component `{}` cannot be replaced by a class", element.name().text);
                return error_at(self.span_in(scope, element.name().place), message, "write `redeclare Class name`");
            };
            texts.push((text, scope));
        }
        let ((text, scope), (original, _)) = (texts[0], texts[texts.len() - 1]);
        let found = self.within(scope, |it| it.class(&text.class, false))?;
        let class = self.resolve(found)?;
        self.check_replacements(&declarations, &class)?;
        let locked = self.members[id].protected || layers.iter().any(|layer| layer.is_final && layer.path.is_empty());
        let traits = Traits { locked: locked || self.nodes[node].traits.locked, ..self.traits(id, &texts, &class)? };

        let (sized, sized_in) =
            texts.iter().copied().find(|(it, _)| !it.dimensions.is_empty()).unwrap_or((text, scope));
        let sizes: Vec<_> =
            sized.dimensions.iter().map(|size| (size, sized_in)).chain(class.dims.iter().copied()).collect();
        let inner = class.layers.iter().map(|layer| layer.under(sized.dimensions.len()));
        let mut instance = Instance {
            name: format!("{}{}", self.nodes[node].prefix, text.name.text),
            layers: layers.into_iter().chain(inner).collect(),
            class,
            traits,
            dims: Vec::new(),
            indices: Vec::new(),
            flexible: false,
            content: Content::Absent,
        };
        if let Some(condition) = &original.condition {
            let present = self.typed(condition, &Ty::Boolean)?;
            if self.known(&present, condition.place, "the condition of a component")? == 0.0 {
                return Ok(instance);
            }
        }
        let value = self.dimensions(id, &sizes, &mut instance)?;
        let count = self.room(&instance.dims, original.name.place)?;
        instance.content = match instance.class.definition.clone() {
            Definition::Simple(Ty::Enumeration(literals)) if literals.is_empty() => {
                return self.error(
                    original.class.place,
                    "this enumeration has no literals",
                    "list them, or redeclare it",
                );
            }
            Definition::Simple(ty) if traits.local => {
                self.local(id, &instance, &ty, value)?;
                Content::Simple(ty, None)
            }
            Definition::Simple(Ty::String) => Content::Simple(Ty::String, None),
            Definition::Simple(ty) => {
                let description = texts.iter().map(|it| &it.0.comment.description).find(|it| !it.is_empty());
                let first = self.variables(id, &instance, &ty, description.map_or("", |it| it))?;
                Content::Simple(ty, Some(first))
            }
            Definition::Long { .. } => Content::Nodes(self.elements(id, &instance, count, value)?),
        };
        Ok(instance)
    }

    /// A redeclaration keeps the prefixes that it does not give anew.
    fn traits(
        &self,
        id: MemberId,
        texts: &[(&'a ast::Component, ScopeId)],
        class: &Resolved<'a>,
    ) -> Fallible<Traits<'a>> {
        let prefix = |words: &[&str]| texts.iter().find_map(|(text, _)| text.prefixes.any_of(words));
        if let Some(stream) = prefix(&["stream"]) {
            return self.refuse(stream.place, "`stream` is", "carry the quantity as a potential and a flow");
        }
        let variability = match prefix(&["constant", "parameter", "discrete"]).map(|it| it.text.as_str()) {
            Some("constant") => Variability::Constant,
            Some("parameter") => Variability::Parameter,
            Some(_) => Variability::Discrete,
            None => Variability::Continuous,
        };
        let (direction, flow) = (prefix(&["input", "output"]).map(|it| it.text.as_str()), prefix(&["flow"]).is_some());
        let (node, own) = (self.members[id].node, Traits { variability, direction, flow, ..Traits::default() });
        self.check_component(node, &texts[texts.len() - 1].0.name, class, &own)?;
        let outer = self.nodes[node].traits;
        let is_data = matches!(class.kind, "record" | "connector") || matches!(class.definition, Definition::Simple(_));
        Ok(Traits {
            variability: variability.min(outer.variability),
            direction: outer.direction.or(direction).or(class.direction),
            flow: flow || outer.flow,
            exposed: outer.exposed && is_data && !self.members[id].protected,
            ..outer
        })
    }

    /// Returns the component's value if that had to be evaluated for a `:`.
    fn dimensions(
        &mut self,
        id: MemberId,
        sizes: &[(&'a ast::Expr, ScopeId)],
        into: &mut Instance<'a>,
    ) -> Fallible<Option<Value>> {
        let mut value: Option<Value> = None;
        self.members[id].sizes.clear();
        for (at, &(size, scope)) in sizes.iter().enumerate() {
            let mut layer = valued(&into.layers).cloned();
            if size.kind == ExprKind::All && layer.is_none() && !into.traits.local {
                layer = valued(&self.table(&into.layers)?.layers("start", false)).cloned();
            }
            into.flexible |= size.kind == ExprKind::All && into.traits.local;
            let (length, index) = match layer {
                _ if size.kind != ExprKind::All => self.within(scope, |it| it.dimension(size))?,
                None if into.traits.local => (0, Ty::Integer),
                None => {
                    let message = format!("the size of `{}` is `:`, but it has no value to take it from", into.name);
                    return error_at(self.span_in(scope, size.place), message, "give it a size or a value");
                }
                Some(layer) => {
                    let given = value.take().map_or_else(|| self.layer_value(&layer, false), Ok)?;
                    let Some(&length) = given.dims.get(at) else {
                        let message = format!(
                            "`{}` has too many dimensions for its value, which is {}",
                            self.members[id].name,
                            a_shape(&given.dims)
                        );
                        return error_at(
                            self.span_in(layer.scope, layer.value_place()),
                            message,
                            "write an array as `{1, 2}`",
                        );
                    };
                    value = Some(given);
                    (length, Ty::Integer)
                }
            };
            self.members[id].sizes.push(length);
            into.dims.push(length);
            into.indices.push(index);
        }
        Ok(value)
    }

    pub(super) fn dimension(&mut self, size: &'a ast::Expr) -> Fallible<(usize, Ty)> {
        if let Some(range) = self.type_as_range(size)? {
            return Ok((range.items.len(), range.ty));
        }
        let length = self.typed(size, &Ty::Integer)?;
        Ok((self.size(&length, size.place)?, Ty::Integer))
    }

    fn variables(&mut self, id: MemberId, instance: &Instance<'a>, ty: &Ty, description: &str) -> Fallible<VariableId> {
        let (traits, place, first) = (instance.traits, self.members[id].place(), self.scalars.len());
        let count: usize = instance.dims.iter().product();
        if first + count > LARGEST {
            return self.error(place, format!("the model has more than {LARGEST} variables"), "use smaller arrays");
        }
        let variability =
            traits.variability.min(if *ty == Ty::Real { Variability::Continuous } else { Variability::Discrete });
        let role = match (variability, traits.direction.filter(|_| traits.exposed)) {
            (Variability::Constant, _) => Role::Constant,
            (Variability::Parameter, _) => Role::Parameter,
            (_, Some("input")) => Role::Input,
            (_, Some(_)) => Role::Output,
            (_, None) => Role::Local,
        };
        for offset in 0..count {
            let variable = Variable {
                description: description.to_owned(),
                settable: role != Role::Constant && !traits.locked,
                span: Some(self.span(place)),
                ..Variable::new(instance.element_name(offset), ty.plain(), role)
            };
            self.scalars.push(Scalar::new(variable, Origin::Declared(id), variability));
        }
        Ok(VariableId(first as u32))
    }

    /// Gives the variable of a function its first value.
    fn local(&mut self, id: MemberId, instance: &Instance<'a>, ty: &Ty, value: Option<Value>) -> Fallible<()> {
        let value = match valued(&instance.layers) {
            Some(layer) => {
                let (value, place) = (value.map_or_else(|| self.layer_value(layer, false), Ok)?, layer.value_place());
                self.members[id].assigned = true;
                self.within(layer.scope, |it| {
                    let mut value = it.fit(value, ty, &instance.dims, place)?;
                    for (expr, ty) in value.scalars() {
                        *expr = it.hold(expr.clone(), ty, place)?;
                    }
                    Ok(value)
                })?
            }
            None => {
                let item = if *ty == Ty::String { Item::Text(Vec::new()) } else { Item::Scalar(ty.default_value()) };
                Value { ty: ty.clone(), dims: instance.dims.clone(), items: vec![item; instance.dims.iter().product()] }
            }
        };
        self.cx.store.insert(id, value);
        Ok(())
    }

    fn elements(
        &mut self,
        id: MemberId,
        instance: &Instance<'a>,
        count: usize,
        value: Option<Value>,
    ) -> Fallible<Vec<NodeId>> {
        let (parent, place, class) = (self.members[id].node, self.members[id].place(), &instance.class);
        if self.ancestors(parent).count() > DEEPEST_NESTING {
            let hint = "end the recursion with a condition or an empty array";
            return self.give_up(
                place,
                format!("the class `{}` contains itself, or is nested too deeply", class.name),
                hint,
            );
        }
        let mut layers = instance.layers.clone();
        if let Some(layer) = layers.iter_mut().find(|layer| layer.has_value()) {
            if matches!(class.kind, "model" | "block")
                && !matches!(layer.value, Some(Bound::Written(ast::Expr { kind: ExprKind::Broken, .. })))
            {
                let message = format!("`{}` is a {}, so it cannot be given a value", instance.name, class.kind);
                return error_at(self.layer_span(layer), message, "modify its elements, as in `m(k = 1)`");
            }
            if instance.traits.local {
                let value = value.map_or_else(|| self.layer_value(layer, false), Ok)?;
                (layer.value, layer.picks) = (Some(Bound::Given(Rc::new(value))), Vec::new());
            }
        }
        let mut nodes = Vec::with_capacity(count);
        for offset in 0..count {
            let positions = positions(&instance.dims, offset);
            let node = self.new_node(class, instance.element_name(offset) + ".", Some(id), instance.traits);
            let layers: Vec<Layer> = layers.iter().map(|layer| layer.element(&instance.dims, &positions)).collect();
            self.fill(node, class, &layers)?;
            nodes.push(node);
        }
        Ok(nodes)
    }

    /// The simple components in a component, at any depth.
    pub(super) fn leaves(&mut self, id: MemberId, found: &mut Vec<(MemberId, Rc<Instance<'a>>)>) -> Fallible<()> {
        let instance = self.instance(id)?;
        for &node in instance.nodes() {
            self.nodes[node].components.clone().into_iter().try_for_each(|inner| self.leaves(inner, found))?;
        }
        found.extend(matches!(instance.content, Content::Simple(..)).then_some((id, instance)));
        Ok(())
    }
}
