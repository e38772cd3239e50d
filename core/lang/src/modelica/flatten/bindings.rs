//! The values and attributes of simple components, and the values that shape the model.

use std::collections::HashSet;
use std::rc::Rc;

use lockstep_ir::{Binary, Expr, VariableId};
use lockstep_model::{Diagnostic, Role};

use super::evaluate::Evaluator;
use super::modifiers::{Layer, valued};
use super::tree::{Content, Instance, MemberId, Memo, Origin, Variability};
use super::value::{Item, Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, error_at, terms};
use crate::modelica::ast::Place;

const ATTRIBUTES: [&str; 10] =
    ["start", "fixed", "quantity", "min", "max", "unit", "displayUnit", "nominal", "stateSelect", "unbounded"];

impl<'a> Flattener<'a> {
    /// Gives the scalars of a simple component their bindings and attributes. Returns the value of a String.
    pub(super) fn bind(&mut self, id: MemberId) -> Fallible<Option<Rc<Value>>> {
        match &self.members[id].bound {
            Memo::Done(value) => return Ok(value.clone()),
            Memo::Failed => return Err(Stop::Reported),
            Memo::Busy => return Ok(None),
            Memo::Unknown => {}
        }
        let instance = self.instance(id)?;
        let Content::Simple(ty, _) = &instance.content else { return Ok(None) };
        self.members[id].bound = Memo::Busy;
        let (scope, place) = (self.members[id].scope, self.members[id].place());
        let value = self.detached(scope, |it| it.deeper(place, |it| it.binding(&instance, ty)));
        // Attributes may read the value, as in `constant Real c(max = 2*c)`.
        self.members[id].bound = value.as_ref().map_or(Memo::Failed, |value| Memo::Done(value.clone()));
        if self.detached(scope, |it| it.deeper(place, |it| it.attributes(&instance, ty))).is_err() {
            self.members[id].bound = Memo::Failed;
            return Err(Stop::Reported);
        }
        value
    }

    fn binding(&mut self, instance: &Instance<'a>, ty: &Ty) -> Fallible<Option<Rc<Value>>> {
        let Some(layer) = valued(&instance.layers) else { return Ok(None) };
        let (place, most) = (layer.value_place(), instance.traits.variability);
        let is_port = instance.traits.exposed && instance.traits.direction == Some("input");
        self.cx.mode =
            Mode { scope: layer.scope, can_define: most > Variability::Parameter && !is_port, ..Mode::default() };
        let value = self.layer_value(layer, false)?;
        let value = self.fit(value, ty, &instance.dims, place)?;
        if *ty == Ty::String {
            return Ok(Some(Rc::new(value)));
        }
        for (id, expr) in instance.variables().zip(value.exprs()) {
            let is_equation = matches!(self.scalars[id.index()].variable.role, Role::Local | Role::Output);
            if !is_equation {
                self.at_most(
                    &expr,
                    most.min(Variability::Parameter),
                    place,
                    &format!("the value of `{}`", instance.name),
                )?;
            }
            self.scalars[id.index()].binding =
                Some((expr, self.span(if is_equation { layer.place.to(place) } else { place })));
        }
        Ok(None)
    }

    pub(super) fn at_most(&self, expr: &Expr, most: Variability, place: Place, what: &str) -> Fallible<()> {
        if self.variability(expr) <= most {
            return Ok(());
        }
        let allowed = if most == Variability::Constant { "constants" } else { "parameters and constants" };
        self.error(place, format!("{what} can depend on {allowed} only"), "use an equation for what varies")
    }

    fn attributes(&mut self, instance: &Instance<'a>, ty: &Ty) -> Fallible<()> {
        let allowed = &ATTRIBUTES[..match ty {
            Ty::Real => ATTRIBUTES.len(),
            Ty::Boolean | Ty::String => 3,
            _ => 5,
        }];
        // Each layer is split alike for every element, so the first stands for all.
        let first = vec![0; instance.dims.len()];
        let layers: Vec<_> = instance.layers.iter().map(|layer| layer.element(&instance.dims, &first)).collect();
        let table = self.table(&layers)?;
        for &name in table.named.keys() {
            let layers = table.layers(name, false);
            let Some(&name) = allowed.iter().find(|known| **known == name) else {
                let error = Diagnostic::error(format!("{} has no attribute `{name}`", ty.a())).suggest(name, allowed);
                return Err(Stop::Error(error.at(self.layer_span(&layers[0]))));
            };
            if let Some(layer) = layers.iter().find(|layer| !layer.has_value() || !layer.arguments.is_empty()) {
                return error_at(self.layer_span(layer), "expected an attribute with a value", "write `start = 1`");
            }
            self.check_layers(name, &layers)?;
            let source = &instance.layers[table.named[name][0].0];
            let split = if layers[0].picks.is_empty() { 0 } else { instance.dims.len().saturating_sub(source.unsplit) };
            if let Some(layer) = valued(&layers) {
                self.within(layer.scope, |it| it.attribute(instance, ty, name, layer.clone(), split))?;
            }
        }
        Ok(())
    }

    /// The last `split` picks of the layer are the position in the component.
    fn attribute(
        &mut self,
        instance: &Instance<'a>,
        ty: &Ty,
        name: &'static str,
        mut layer: Layer<'a>,
        split: usize,
    ) -> Fallible<()> {
        let wanted = match name {
            "unit" | "quantity" | "displayUnit" => Ty::String,
            "fixed" | "unbounded" => Ty::Boolean,
            "stateSelect" => super::root::state_select(),
            _ => ty.clone(),
        };
        let (place, own) = (layer.value_place(), &instance.dims[instance.dims.len() - split..]);
        layer.picks.truncate(layer.picks.len() - split);
        let value = self.layer_value(&layer, true)?;
        let (dims, span) = (if value.dims.is_empty() { &[] } else { own }, self.span(place));
        if dims != own {
            self.warn_of_each(span.clone());
        }
        let value = self.fit(value, &wanted, dims, place)?;
        for (id, item) in instance.variables().zip(value.items.iter().cycle()) {
            match (name, item) {
                ("unit", item) => self.scalars[id.index()].variable.unit = item.text().unwrap_or_default(),
                ("fixed", Item::Scalar(expr)) => {
                    self.scalars[id.index()].fixed = Some(self.known(expr, place, "`fixed`")? != 0.0)
                }
                (_, Item::Scalar(expr)) => {
                    self.at_most(expr, Variability::Parameter, place, &format!("`{name}`"))?;
                    self.spend(terms::size(expr), place)?;
                    self.scalars[id.index()].attributes.push((name, expr.clone(), span.clone()));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn variability(&self, expr: &Expr) -> Variability {
        let of =
            |expr| terms::parts(expr).into_iter().map(|it| self.variability(it)).max().unwrap_or(Variability::Constant);
        match expr {
            Expr::Variable(id) => self.scalars[id.index()].variability,
            Expr::Previous(_) => Variability::Discrete,
            Expr::Derivative(_) | Expr::Local(_) | Expr::Time | Expr::Delay(_) => Variability::Continuous,
            Expr::NoEvent(inner) => of(inner),
            Expr::Binary(Binary::Modulo | Binary::Remainder, ..) => of(expr),
            _ if terms::jumps(expr) => of(expr).min(Variability::Discrete),
            _ => of(expr),
        }
    }

    /// The value of an expression that is constant, or reads only parameters that shape the model anyway.
    pub(super) fn settled(&mut self, expr: &Expr) -> Option<f64> {
        if let Some(value) = terms::literal(expr) {
            return Some(value);
        }
        let mut settled = true;
        expr.walk(&mut |part| match part {
            Expr::Variable(id) => settled &= matches!(self.scalars[id.index()].known, Memo::Done(_)),
            Expr::Derivative(_) | Expr::Previous(_) | Expr::Local(_) | Expr::Time | Expr::Delay(_) => settled = false,
            _ => {}
        });
        settled.then(|| self.compute(expr).ok()).flatten()
    }

    /// Whether [`Self::known`] can give a value.
    pub(super) fn is_knowable(&mut self, expr: &Expr) -> bool {
        let Some(expr) = self.outside(expr) else { return false };
        let (mut open, mut seen) = (terms::variables(&expr), HashSet::new());
        while let Some(id) = open.pop() {
            let Origin::Declared(member) = self.scalars[id.index()].origin else { return false };
            if matches!(self.scalars[id.index()].known, Memo::Done(_)) || !seen.insert(id) {
                continue;
            }
            if self.bind(member).is_err() || self.scalars[id.index()].is_free() {
                return false;
            }
            open.extend(self.scalars[id.index()].binding.iter().flat_map(|(value, _)| terms::variables(value)));
        }
        true
    }

    /// The value of an expression that shapes the model, whose parameters thereby become structural.
    pub(super) fn known(&mut self, expr: &Expr, place: Place, what: &str) -> Fallible<f64> {
        if let Some(value) = terms::literal(expr) {
            return Ok(value);
        }
        let Some(outside) = self.outside(expr) else {
            if self.cx.mode.in_function {
                return self.refuse(
                    place,
                    "arrays whose size changes during the run are",
                    "size it by a parameter or by `size`",
                );
            }
            return self.error(place, format!("{what} can depend on parameters and constants only"), "use a parameter");
        };
        self.cx.builder.iter_mut().for_each(|builder| builder.uses_values |= outside != *expr);
        for id in terms::variables(&outside) {
            self.deeper(place, |it| it.value_of(id, place))?;
        }
        self.compute(&outside)
            .or_else(|cause| self.error(place, format!("{what} {cause}"), "check the values that it is computed from"))
    }

    pub(super) fn size(&mut self, expr: &Expr, place: Place) -> Fallible<usize> {
        match self.known(expr, place, "the size of an array")? {
            size if size < 0.0 => self.error(place, format!("the size of an array cannot be {size}"), "use 0 or more"),
            size => Ok(size as usize),
        }
    }

    pub(super) fn compute(&mut self, expr: &Expr) -> Result<f64, String> {
        let value =
            |id: VariableId| if let Memo::Done(value) = self.scalars[id.index()].known { value } else { f64::NAN };
        let mut evaluator = Evaluator::new(&self.procedures);
        let result = evaluator.value(expr, &value);
        self.work += evaluator.steps() / 4;
        result
    }

    /// The value of a constant, or of a parameter that shapes the model.
    pub(super) fn value_of(&mut self, id: VariableId, place: Place) -> Fallible<f64> {
        let scalar = &self.scalars[id.index()];
        let Origin::Declared(member) = scalar.origin else { return Err(Stop::Reported) };
        match scalar.known {
            Memo::Done(value) => return Ok(value),
            Memo::Failed => return Err(Stop::Reported),
            Memo::Unknown if !matches!(self.members[member].bound, Memo::Busy) => {}
            _ => {
                return self.error(
                    place,
                    format!("the value of `{}` depends on itself", scalar.variable.name),
                    "give it a value of its own",
                );
            }
        }
        self.bind(member)?;
        if self.scalars[id.index()].is_free() {
            let name = &self.scalars[id.index()].variable.name;
            let message = format!("`{name}` has `fixed = false`, but its value is needed before initialisation");
            return self.error(place, message, "give it a value");
        }
        self.scalars[id.index()].known = Memo::Busy;
        let value = self.detached(self.members[member].scope, |it| it.work_out(id, member));
        let scalar = &mut self.scalars[id.index()];
        scalar.known = value.as_ref().map_or(Memo::Failed, |value| Memo::Done(*value));
        scalar.variable.structural = scalar.variable.role == Role::Parameter;
        value
    }

    fn work_out(&mut self, id: VariableId, member: MemberId) -> Fallible<f64> {
        let (scalar, place) = (&self.scalars[id.index()], self.members[member].place());
        let (name, ty) = (&scalar.variable.name, &scalar.variable.ty);
        if let Some(value) = self.settings.get(name.as_str()).filter(|_| scalar.variable.settable) {
            let number = ty
                .number(value)
                .or_else(|cause| self.error(place, format!("`{name}` cannot be set: {cause}"), "change the value"))?;
            self.scalars[id.index()].binding = Some((Ty::from(ty).literal(number), self.span(place)));
            return Ok(number);
        }
        let is_constant = scalar.variability == Variability::Constant;
        let start = scalar.start().filter(|_| !is_constant).map(|(start, _)| start);
        let Some(expr) = scalar.binding.as_ref().map(|(value, _)| value).or(start).cloned() else {
            let message = if is_constant {
                format!("the constant `{name}` has no value")
            } else {
                format!("the parameter `{name}` shapes the model, but has no value")
            };
            return self.error(place, message, format!("give it one, as in `{name} = …`"));
        };
        let what = format!("the value of `{name}`");
        self.known(&expr, place, &what)
    }
}
