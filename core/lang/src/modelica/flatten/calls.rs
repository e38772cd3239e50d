//! Finds what a call is to, and pairs its arguments with the inputs.

use lockstep_model::Diagnostic;

use super::functions::Argument;
use super::lookup::Found;
use super::tree::{Definition, Element, MemberId, Resolved};
use super::value::{Ty, Value};
use super::{Fallible, Flattener, Stop, error_at};
use crate::modelica::ast::{self, Arguments, ExprKind, Place, Reference, split};
use crate::modelica::library;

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
}
