//! Calls of functions and record constructors.

use std::rc::Rc;

use lockstep_ir::Expr;
use lockstep_model::Diagnostic;

use super::lookup::Found;
use super::modifiers::{Bound, Layer};
use super::procedures::{Builder, Callee};
use super::references::Tense;
use super::tree::{Definition, Element, MemberId, NodeId, Resolved, Traits};
use super::value::{Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, algorithms, error_at, terms};
use crate::modelica::ast::{self, Arguments, ExprKind, Place, Reference, split};
use crate::modelica::library;

/// The most work on one attempt at inlining.
pub const INLINING: usize = 400_000;
const DEEPEST_INLINING: usize = 60;

#[derive(Clone, PartialEq)]
struct Argument<'a> {
    name: &'a str,
    value: Value,
    place: Place,
}

/// A procedure for a function, for all arguments of certain types and sizes.
pub struct Specialised {
    function: MemberId,
    /// With a local for each scalar, as are the results.
    arguments: Vec<(String, Value)>,
    results: Vec<Value>,
    pub callee: Callee,
    calls: usize,
}

/// The scalars of the values, each of which is replaced by what `replace` gives for its number and its type.
fn exchange<'v>(
    values: impl IntoIterator<Item = &'v mut Value>,
    mut replace: impl FnMut(usize, &Ty) -> Expr,
) -> Vec<Expr> {
    let scalars = values.into_iter().flat_map(Value::scalars).enumerate();
    scalars.map(|(at, (expr, ty))| std::mem::replace(expr, replace(at, ty))).collect()
}

fn locals(exprs: Vec<Expr>) -> Vec<u32> {
    exprs.into_iter().filter_map(|expr| if let Expr::Local(local) = expr { Some(local) } else { None }).collect()
}

impl<'a> Flattener<'a> {
    /// A call whose results are not used.
    pub(super) fn action(&mut self, call: &'a ast::Expr) -> Fallible<()> {
        let ExprKind::Call(function, given) = &call.kind else { return Err(Stop::Reported) };
        let (results, name) = (self.call(function, given, call.place)?, &function.name.text);
        if !results.is_empty() && self.callee(function)?.is_none() {
            return self.error(call.place, format!("the value of `{name}` is not used"), "an equation needs `=`");
        }
        Ok(())
    }

    /// The class that is called, unless it is a built-in function.
    fn callee(&mut self, function: &'a Reference) -> Fallible<Option<MemberId>> {
        let (name, text) = (&function.name, function.name.text.trim_start_matches('.'));
        let is_builtin = matches!(text, "der" | "initial" | "Integer" | "String") || library::is_function(text);
        let Some(Found { mut member, mut rest, .. }) = self.find(name, false)? else {
            let known: Vec<_> = if is_builtin { return Ok(None) } else { library::functions().collect() };
            return self.unknown(name, &known, "define the function, or import it");
        };
        let mut through_class = false;
        while !rest.is_empty() {
            let (next, after) = split(rest);
            through_class |= self.members[member].component().is_none();
            if !through_class {
                self.unconditional(member, name.place)?;
            }
            let instance = if through_class { None } else { Some(self.instance(member)?) };
            member = match instance.as_deref().map(|it| (&it.dims[..], it.nodes())) {
                None => self.inside_class(member, next, name.place)?,
                Some(([], &[node])) => self.inside(node, next, name.place)?,
                Some(_) => {
                    return self.error(
                        name.place,
                        "a function can be reached only through a scalar component",
                        "use the name of its class",
                    );
                }
            };
            rest = after;
        }
        match self.members[member].element {
            Some(Element::Class(_)) if function.subscripts.is_empty() => Ok(Some(member)),
            _ if is_builtin && function.subscripts.is_empty() => Ok(None),
            _ => self.error(
                name.place,
                format!("`{text}` is not a function"),
                "a product needs `*`, and a subscript `[…]`",
            ),
        }
    }

    pub(super) fn call(&mut self, function: &'a Reference, given: &'a Arguments, place: Place) -> Fallible<Vec<Value>> {
        let name = &function.name;
        let Some(id) = self.callee(function)? else {
            return Ok(self.builtin(name.text.trim_start_matches('.'), given, place)?.into_iter().collect());
        };
        let class = self.resolve(id)?;
        match (&class.definition, class.kind, &given.positional[..]) {
            (Definition::Simple(ty @ Ty::Enumeration(literals)), _, [number]) if given.named.is_empty() => {
                self.typed(number, &Ty::Integer)?;
                let all = Value::new(ty.clone(), vec![literals.len()], (0..literals.len()).map(|at| ty.index(at)));
                return Ok(vec![self.subscripted(all, &given.positional, place)?]);
            }
            (Definition::Long { .. }, "function" | "record", _) if class.partial => {
                return self.error(
                    name.place,
                    format!("`{}` is partial, so it cannot be called", name.text),
                    "complete it, or redeclare it",
                );
            }
            (Definition::Long { .. }, "function" | "record", _) if given.indices.is_empty() => {}
            _ => {
                return self.error(
                    name.place,
                    format!("`{}` cannot be called like this", name.text),
                    "call a function or a record",
                );
            }
        }
        let (inputs, mut arguments, mut outer) = (self.inputs(id, &class)?, Vec::new(), None::<Vec<usize>>);
        let signature =
            || format!("write `{}({})`", name.text, inputs.iter().map(|it| it.0).collect::<Vec<_>>().join(", "));
        if let Some(extra) = given.positional.get(inputs.len()) {
            return self.error(extra.place, format!("there are too many arguments for `{}`", name.text), signature());
        }
        for (at, (named, _)) in given.named.iter().enumerate() {
            let Some(position) = inputs.iter().position(|it| it.0 == named.text) else {
                let error = Diagnostic::error(format!("`{}` has no input `{}`", name.text, named.text));
                return self.fail(named.place, error.suggest(&named.text, inputs.iter().map(|it| it.0)));
            };
            if position < given.positional.len() || given.named[..at].iter().any(|(other, _)| other == named) {
                return self.error(named.place, format!("`{}` is given twice", named.text), "keep one of the values");
            }
        }
        for (at, &(input, rank, has_default)) in inputs.iter().enumerate() {
            let named = || given.named.iter().find(|(name, _)| name.text == input).map(|(_, value)| value);
            let Some(expr) = given.positional.get(at).or_else(named) else {
                if has_default {
                    continue;
                }
                return self.error(place, format!("the input `{input}` of `{}` is not given", name.text), signature());
            };
            let mut value = self.expression(expr)?;
            if class.kind == "function" {
                value = self.share_all(value, 3, expr.place)?;
                for (scalar, ty) in value.scalars() {
                    if self.has_memory(scalar) {
                        *scalar = self.name(scalar.clone(), ty, expr.place);
                    }
                }
            }
            let extra = &value.dims[..value.dims.len().saturating_sub(rank)];
            if !extra.is_empty() && outer.get_or_insert_with(|| extra.to_vec()) != extra {
                return self.misfit(expr.place, &outer.unwrap_or_default(), extra);
            }
            arguments.push((Argument { name: input, place: expr.place, value }, rank));
        }
        self.vectorised(id, &class, &arguments, &outer.unwrap_or_default(), place)
    }

    /// Calls once for each element of `outer`, the leading dimensions of the arguments that have too many.
    fn vectorised(
        &mut self,
        id: MemberId,
        class: &Resolved<'a>,
        arguments: &[(Argument<'a>, usize)],
        outer: &[usize],
        place: Place,
    ) -> Fallible<Vec<Value>> {
        let Some((&count, inner)) = outer.split_first() else {
            let arguments = arguments.iter().map(|(argument, _)| argument.clone()).collect();
            return self.deeper(place, |it| it.invoke_somehow(id, class, arguments, place));
        };
        let mut rows = Vec::new();
        for at in 0..count {
            let row = |(it, rank): &(Argument<'a>, usize)| {
                let value = if it.value.dims.len() > *rank { it.value.row(at) } else { it.value.clone() };
                (Argument { value, ..*it }, *rank)
            };
            let Ok([result]) = <[_; 1]>::try_from(self.vectorised(
                id,
                class,
                &arguments.iter().map(row).collect::<Vec<_>>(),
                inner,
                place,
            )?) else {
                return self.error(
                    place,
                    "only a function with one output can be applied to each element of an array",
                    "use a loop",
                );
            };
            rows.push(result);
        }
        Ok(vec![if rows.is_empty() { Value::new(Ty::Real, outer.to_vec(), []) } else { self.stack(rows, place)? }])
    }

    /// The name and the number of dimensions of each input, and whether it has a default.
    fn inputs(&mut self, id: MemberId, class: &Resolved<'a>) -> Fallible<Vec<(&'a str, usize, bool)>> {
        let (node, mut inputs) = (self.package(id)?, Vec::new());
        if self.nodes[node].incomplete {
            return Err(Stop::Reported);
        }
        for id in self.nodes[node].components.clone() {
            let (declarations, layers) = self.declarations(id)?;
            let (Element::Component(text), scope) = (declarations[0].element, declarations[0].scope) else { continue };
            let found = self.within(scope, |it| it.class(&text.class, false))?;
            let (own, member) = (self.resolve(found)?, &self.members[id]);
            let direction = ["input", "output"].into_iter().find(|it| member.has(it)).or(own.direction);
            if class.kind == "function" && direction.is_some() == member.protected {
                let message = "the inputs and outputs of a function must be public, and its other variables protected";
                return error_at(self.span_in(member.scope, member.place()), message, "move it to the other section");
            }
            let has_default =
                layers.iter().any(|it| it.value.is_some() || (own.kind == "record" && !it.arguments.is_empty()));
            let is_fixed =
                has_default && (member.has("constant") || layers.iter().any(|it| it.is_final && it.path.is_empty()));
            if (class.kind == "record" || direction == Some("input")) && !is_fixed {
                inputs.push((
                    member.name,
                    text.dimensions.len() + own.dims.len(),
                    has_default || (class.kind, own.kind) == ("record", "record"),
                ));
            }
        }
        Ok(inputs)
    }

    /// Where a size or a text depends on the arguments, their parameters become structural.
    fn invoke_somehow(
        &mut self,
        id: MemberId,
        class: &Resolved<'a>,
        mut arguments: Vec<Argument<'a>>,
        place: Place,
    ) -> Fallible<Vec<Value>> {
        let error = match self.invoke(id, class, &arguments, place) {
            Err(Stop::Error(error)) if error.message.ends_with("not supported") && !self.cx.mode.in_function => error,
            results => return results,
        };
        let mut changed = false;
        for (expr, ty) in arguments.iter_mut().flat_map(|argument| argument.value.scalars()) {
            if terms::literal(expr).is_none() && self.is_knowable(expr) {
                (*expr, changed) = (ty.literal(self.known(expr, place, "an argument")?), true);
            }
        }
        if changed { self.invoke(id, class, &arguments, place) } else { Err(Stop::Error(error)) }
    }

    fn invoke(
        &mut self,
        id: MemberId,
        class: &Resolved<'a>,
        arguments: &[Argument<'a>],
        place: Place,
    ) -> Fallible<Vec<Value>> {
        if class.kind == "record" {
            return self.frame(class, arguments, |it, node| Ok(vec![it.record(node, Tense::Present, place)?]));
        }
        let mut formal = arguments.to_vec();
        let actual = exchange(formal.iter_mut().map(|it| &mut it.value), |at, _| Expr::Local(at as u32));
        let is_for = |it: &&mut Specialised| {
            it.function == id
                && it.arguments.iter().map(|it| (it.0.as_str(), &it.1)).eq(formal.iter().map(|it| (it.name, &it.value)))
        };
        let (callee, mut results) = match self.specialised.iter_mut().find(is_for) {
            Some(known) => {
                known.calls += 1;
                (known.callee.clone(), known.results.clone())
            }
            None => match self.inline(id, class, arguments, place) {
                Err(Stop::Unfit) if !self.cx.calls.iter().any(|call| call.0 == id) => {
                    // A size may depend on the value of an argument, and then the procedure serves this call only.
                    let origins: Vec<_> = actual.iter().map(|it| self.outside(it)).collect();
                    match self.specialise(id, class, &formal, Builder::new(actual.len(), Vec::new()), place) {
                        Err(Stop::Error(_)) if origins.iter().any(Option::is_some) => {
                            self.specialise(id, class, &formal, Builder::new(actual.len(), origins), place)?
                        }
                        built => built?,
                    }
                }
                inlined => return inlined,
            },
        };
        let wanted = locals(exchange(&mut results, |_, _| terms::FALSE));
        let values = self.result_of(&callee, &actual, &wanted, place)?;
        exchange(&mut results, |at, ty| {
            terms::literal(&values[at]).map_or_else(|| values[at].clone(), |it| ty.literal(it))
        });
        Ok(results)
    }

    fn inline(
        &mut self,
        id: MemberId,
        class: &Resolved<'a>,
        arguments: &[Argument<'a>],
        place: Place,
    ) -> Fallible<Vec<Value>> {
        let (guards, checks) = (self.cx.guards.len(), self.cx.out.checks.len());
        let deadline = self.cx.mode.inlining.unwrap_or(self.work + INLINING);
        let may_not_end = self.cx.calls.iter().any(|call| call.0 == id && call.1 < guards);
        if may_not_end || self.cx.calls.len() > DEEPEST_INLINING || self.work > deadline {
            return Err(Stop::Unfit);
        }
        self.cx.calls.push((id, guards));
        let body = |it: &mut Self, node| it.function_body(node, place).and_then(|()| it.outputs(node, true, place));
        let results =
            self.with(Mode { inlining: Some(deadline), ..self.cx.mode }, |it| it.frame(class, arguments, body));
        self.cx.calls.pop();
        results.inspect_err(|_| self.cx.out.checks.truncate(checks))
    }

    fn specialise(
        &mut self,
        id: MemberId,
        class: &Resolved<'a>,
        formal: &[Argument<'a>],
        builder: Builder,
        place: Place,
    ) -> Fallible<(Callee, Vec<Value>)> {
        let (callee, (results, resized), uses_values) = self.build(class.name, builder, place, |it, callee| {
            it.frame(class, formal, |it, node| {
                let mut results = it.outputs(node, false, place)?;
                exchange(&mut results, |_, _| Expr::Local(it.new_local()));
                let arguments = formal.iter().map(|it| (it.name.to_owned(), it.value.clone())).collect();
                it.specialised.push(Specialised {
                    function: id,
                    arguments,
                    results: results.clone(),
                    callee: callee.clone(),
                    calls: 0,
                });
                it.function_body(node, place)?;
                let mut last = it.outputs(node, true, place)?;
                let mut planned = locals(exchange(&mut results.clone(), |_, _| terms::FALSE)).into_iter();
                let values = exchange(&mut last, |_, _| Expr::Local(planned.next().unwrap_or_else(|| it.new_local())));
                let targets = locals(exchange(&mut last.clone(), |_, _| terms::FALSE));
                targets.into_iter().zip(values).for_each(|(local, value)| it.set(local, value, place));
                Ok((last.clone(), last != results))
            })
        })?;
        let at =
            self.specialised.iter().position(|it| it.callee.procedure == callee.procedure).ok_or(Stop::Reported)?;
        if self.specialised[at].calls > 0 && (resized || uses_values || !callee.captured.is_empty()) {
            self.specialised.truncate(at);
            let subject = "recursive functions whose sizes or defaults depend on values are";
            return self.refuse(place, subject, "size the arrays with `size`, and pass every argument");
        }
        (self.specialised[at].callee, self.specialised[at].results) = (callee.clone(), results.clone());
        if uses_values {
            self.specialised.remove(at);
        }
        Ok((callee, results))
    }

    /// Instantiates a function or a record with these arguments, for as long as `work` takes.
    fn frame<T>(
        &mut self,
        class: &Resolved<'a>,
        arguments: &[Argument<'a>],
        work: impl FnOnce(&mut Self, NodeId) -> Fallible<T>,
    ) -> Fallible<T> {
        let layer = |it: &Argument<'a>| Layer {
            path: it.name,
            value: Some(Bound::Given(Rc::new(it.value.clone()))),
            ..Layer::new(self.cx.mode.scope, it.place, &[])
        };
        let layers: Vec<_> = arguments.iter().map(layer).chain(class.layers.iter().cloned()).collect();
        let node = self.new_node(class, String::new(), None, Traits { local: true, ..Traits::default() });
        let mut leaves = Vec::new();
        let result = self.with(Mode { in_function: true, no_event: true, ..self.cx.mode }, |it| {
            it.fill(node, class, &layers)?;
            it.nodes[node].components.clone().into_iter().try_for_each(|id| it.leaves(id, &mut leaves))?;
            work(it, node)
        });
        for (id, _) in leaves {
            self.cx.store.remove(&id);
        }
        // The arguments are not needed again.
        self.nodes[node]
            .components
            .clone()
            .into_iter()
            .for_each(|id| (self.members[id].layers, self.members[id].instance) = Default::default());
        result
    }

    fn function_body(&mut self, node: NodeId, place: Place) -> Fallible<()> {
        let mut bodies = Vec::new();
        for (scope, own) in self.texts(node) {
            if let Some(external) = &own.external {
                return error_at(
                    self.span_in(scope, external.place),
                    "external functions are not supported",
                    "write it in Modelica, or wrap the code in an FMU",
                );
            }
            bodies.extend(own.sections.iter().filter(|it| it.algorithm).map(|section| (scope, section)));
        }
        if let Some(&(scope, second)) = bodies.get(1) {
            return error_at(
                self.span_in(scope, second.place),
                "a function can have only one `algorithm`",
                "join the two",
            );
        }
        self.spend(1, place)?;
        bodies.into_iter().try_for_each(|(scope, section)| self.within(scope, |it| it.run(&section.clauses)))
    }

    fn outputs(&mut self, node: NodeId, complete: bool, place: Place) -> Fallible<Vec<Value>> {
        let mut outputs = Vec::new();
        for id in self.nodes[node].components.clone() {
            if self.instance(id)?.traits.direction != Some("output") {
                continue;
            }
            let (selection, member) = (self.whole(id)?, &self.members[id]);
            if complete
                && selection.ty.is_some()
                && !selection.targets.is_empty()
                && !member.assigned
                && !self.is_ever_assigned(node, member.name)
            {
                let message =
                    format!("the output `{}` of `{}` is never given a value", member.name, self.nodes[node].class);
                return error_at(self.span_in(member.scope, member.place()), message, "assign it in the `algorithm`");
            }
            outputs.push(self.read(selection, Tense::Present, place)?);
        }
        Ok(outputs)
    }

    /// Whether the text assigns it, if only on a path that this call does not take.
    fn is_ever_assigned(&self, node: NodeId, name: &str) -> bool {
        let mut targets = Vec::new();
        for section in self.texts(node).into_iter().flat_map(|(_, own)| &own.sections) {
            algorithms::targets(&section.clauses, false, &mut targets);
        }
        targets.iter().any(|(target, _)| matches!(&target.kind, ExprKind::Reference(it) if it.name.text == name))
    }
}
