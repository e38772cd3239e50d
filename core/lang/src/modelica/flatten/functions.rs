//! The body of a function: inlined where that stays small, and otherwise a procedure.

use std::rc::Rc;

use lockstep_ir::Expr;

use super::modifiers::{Bound, Layer};
use super::procedures::{Builder, Callee};
use super::references::Tense;
use super::tree::{MemberId, NodeId, Resolved, Traits};
use super::value::{Ty, Value};
use super::{Fallible, Flattener, Mode, Stop, algorithms, error_at, terms};
use crate::modelica::ast::{ExprKind, Place};

/// The most work on one attempt at inlining.
pub const INLINING: usize = 600_000;
const DEEPEST_INLINING: usize = 150;

#[derive(Clone)]
pub struct Argument<'a> {
    pub name: &'a str,
    pub value: Value,
    pub place: Place,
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
    /// Where a size or a text depends on the arguments, their parameters become structural.
    pub(super) fn invoke_somehow(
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
        self.work += 5 * arguments.iter().map(|it| it.value.items.len()).sum::<usize>();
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
