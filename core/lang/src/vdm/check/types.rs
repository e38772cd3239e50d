//! Type definitions, and what it takes for a value of one type to be used as another.

use std::collections::BTreeMap;

use lockstep_ir::procedures::{Place, ProcedureId};
use lockstep_ir::{Binary, Function};
use lockstep_model::Diagnostic;
use lockstep_model::value::{LARGEST_INTEGER, Shortest};

use super::variables::port_type;
use super::{Access, Checker, ONE_CLASS, SCALARS, TypeInvariant};
use crate::vdm::ast::{At, Member, MemberKind, Name, Type, TypeDefinition, TypeKind};
use crate::vdm::typed::{Base, Held, Numeric, Step, StepKind, Term, TermKind, Ty};

/// A definition with an invariant, the type that the invariant narrows, and its test.
pub(super) type Narrowing<'a> = (&'a TypeDefinition, Ty, ProcedureId);

impl Numeric {
    pub(super) fn least(self) -> Option<f64> {
        match self {
            Self::Nat1 => Some(1.0),
            Self::Nat => Some(0.0),
            Self::Int | Self::Real => None,
        }
    }
}

impl Held {
    pub(super) fn require(&self, condition: Term, message: &str, hint: &'static str) -> Step {
        (StepKind::Require(condition, self.message(message), hint), self.at)
    }

    /// Fails from 2^53 on, since that is also what 2^53 + 1 rounds to.
    pub(super) fn require_exact(&self) -> Step {
        let is_exact = self.read().apply(Function::Abs).compare(Binary::Less, LARGEST_INTEGER);
        self.require(is_exact, "the integer {} is too large to be exact", "integers must stay below 2^53 in size")
    }
}

/// The smallest type that holds both, if there is one.
pub(super) fn join(first: &Ty, second: &Ty) -> Option<Ty> {
    Some(Ty::of(match (&first.base, &second.base) {
        _ if first == second => return Some(first.clone()),
        (Base::Unknown, _) | (_, Base::Unknown) => Base::Unknown,
        (Base::Bool, Base::Bool) => Base::Bool,
        (Base::Number(first), Base::Number(second)) => Base::Number(*first.max(second)),
        (Base::Quotes(first), Base::Quotes(second)) => {
            let (more, fewer) = if first.len() >= second.len() { (first, second) } else { (second, first) };
            Base::Quotes(more.iter().chain(fewer.iter().filter(|quote| !more.contains(quote))).cloned().collect())
        }
        _ => return None,
    }))
}

impl Checker<'_> {
    pub(super) fn declare_types<'a>(&mut self, members: &'a [Member]) -> Vec<Narrowing<'a>> {
        let (mut definitions, mut places, mut narrowings) = (Vec::new(), BTreeMap::new(), Vec::new());
        for member in members {
            let MemberKind::Type(definition) = &member.kind else { continue };
            if let Some((word, _, relation)) = definition.relations.first() {
                self.refuse(relation.at, &format!("`{word}` clauses"), "write a function for the comparison");
            }
            if let Some(first) = places.insert(&definition.name.text, definition.name.at) {
                self.twice(&definition.name, first);
            } else {
                self.types.insert(definition.name.text.clone(), None);
                definitions.push(definition);
            }
        }
        let circular = self.settle(definitions, |checker, &definition| {
            let (name, mut ty) = (definition.name.text.clone(), checker.ty(&definition.ty));
            if checker.blocked {
                return;
            }
            if definition.invariant.is_some() {
                let test = checker.reserve();
                narrowings.push((definition, ty.clone(), test));
                let outer = ty.invariant.replace(checker.invariants.len());
                checker.invariants.push(TypeInvariant { name: name.clone(), test, outer });
            }
            checker.types.insert(name, Some(ty));
        });
        for TypeDefinition { name, .. } in circular {
            self.error(name.at, format!("the type `{}` is defined in a circle", name.text), SCALARS);
            self.types.insert(name.text.clone(), Some(Ty::UNKNOWN));
        }
        narrowings
    }

    pub(super) fn type_invariants(&mut self, narrowings: &[Narrowing<'_>]) {
        for (definition, wider, test) in narrowings {
            let Some((pattern, condition)) = &definition.invariant else { continue };
            self.begin(&format!("inv_{}", definition.name.text), condition.at, Access::Values, "a type's invariant");
            self.bind(pattern, wider.clone());
            let condition = self.expect(condition, &Ty::BOOL);
            self.finish_with(*test, condition);
        }
    }

    pub(super) fn ty(&mut self, ty: &Type) -> Ty {
        let refused = match &*ty.kind {
            TypeKind::Basic("bool") => return Ty::BOOL,
            TypeKind::Basic("real" | "rat") => return Ty::REAL,
            TypeKind::Basic("int") => return Ty::INT,
            TypeKind::Basic("nat") => return Ty::number(Numeric::Nat),
            TypeKind::Basic("nat1") => return Ty::number(Numeric::Nat1),
            TypeKind::Quote(quote) => return Ty::of(Base::Quotes([quote.clone()].into())),
            TypeKind::Named(name) => return self.named_type(name),
            TypeKind::Bracketed(inner) => return self.ty(inner),
            TypeKind::Union(parts) => return self.union(parts, ty.at),
            TypeKind::Error => return Ty::UNKNOWN,
            TypeKind::Basic("char") => "characters",
            TypeKind::Basic(_) => "tokens",
            TypeKind::Variable(_) | TypeKind::Any => "polymorphic types",
            TypeKind::Unit => "values of type `()`",
            TypeKind::Optional(_) => "optional types",
            TypeKind::Collection("set" | "set1", _) => "sets",
            TypeKind::Collection(..) => "sequences",
            TypeKind::Map(..) => "maps",
            TypeKind::Product(_) => "tuples",
            TypeKind::Arrow(..) => "functions as values",
            TypeKind::Record(..) => "records",
        };
        self.refuse(ty.at, refused, SCALARS).ty
    }

    fn named_type(&mut self, name: &Name) -> Ty {
        let text = name.text.as_str();
        match self.types.get(text) {
            _ if !self.is_own(name) => self.refuse(name.at, "types of other classes", ONE_CLASS).ty,
            Some(ty) => {
                self.blocked |= ty.is_none();
                ty.clone().unwrap_or(Ty::UNKNOWN)
            }
            None if text == "StringPort" => self.refuse(name.at, "string ports", SCALARS).ty,
            None if port_type(text).is_some() => {
                self.refuse(name.at, "ports as arguments, results or locals", "pass the port's `getValue()`").ty
            }
            None if self.classes.contains(&text) => self.refuse(name.at, "objects", ONE_CLASS).ty,
            None => {
                let known = self.types.keys().map(String::as_str).chain(["real", "int", "nat", "nat1", "bool"]);
                let error = Diagnostic::error(format!("unknown type `{text}`")).suggest(text, known);
                self.report(name.at, error).ty
            }
        }
    }

    fn union(&mut self, parts: &[Type], at: At) -> Ty {
        let mut all: Vec<String> = Vec::new();
        for part in parts {
            match self.ty(part) {
                Ty { base: Base::Quotes(quotes), invariant: None } => {
                    let new: Vec<_> = quotes.iter().filter(|quote| !all.contains(quote)).cloned().collect();
                    all.extend(new);
                }
                Ty { base: Base::Unknown, .. } => return Ty::UNKNOWN,
                _ => return self.refuse(at, "unions of anything but quotes", "write one such as `<Open> | <Shut>`").ty,
            }
        }
        Ty::of(Base::Quotes(all.into()))
    }

    /// The value, after checks that can read it any number of times.
    pub(super) fn guard(&mut self, value: Term, checks: impl FnOnce(&Held) -> Vec<Step>) -> Term {
        let (ty, at) = (value.ty.clone(), value.at);
        let place = match *value.kind {
            TermKind::Read(place) | TermKind::Guarded(_, place, _) => place,
            _ => Place::Local(self.slot("", &ty)),
        };
        let mut checks = checks(&Held { place, ty: ty.clone(), at });
        let kind = match *value.kind {
            TermKind::Guarded(inner, _, mut earlier) => {
                earlier.append(&mut checks);
                TermKind::Guarded(inner, place, earlier)
            }
            kind => TermKind::Guarded(Term::new(kind, ty.clone(), at), place, checks),
        };
        Term::new(kind, ty, at)
    }

    /// As in all of VDM, a value that cannot fit is an error now, and one that may not is checked when it runs.
    pub(super) fn coerce(&mut self, value: Term, to: &Ty) -> Term {
        let chain = |first| std::iter::successors(first, |&index: &usize| self.invariants[index].outer);
        let met: Vec<_> = chain(value.ty.invariant).collect();
        let unmet: Vec<_> = chain(to.invariant).take_while(|index| !met.contains(index)).collect();
        let mut value = match (value.ty.base.clone(), &to.base) {
            (Base::Unknown, _) | (_, Base::Unknown) => return value,
            (Base::Bool, Base::Bool) => value,
            (Base::Number(from), Base::Number(numeric)) if from <= *numeric => value,
            (Base::Number(from), Base::Number(_)) => self.narrow(value, from, to),
            (Base::Quotes(from), Base::Quotes(quotes)) if from.iter().any(|quote| quotes.contains(quote)) => {
                self.renumber(value, &from, quotes, to)
            }
            _ => return self.mismatch(&value, to),
        };
        value.ty = to.clone();
        for index in unmet.into_iter().rev() {
            let TypeInvariant { ref name, test, .. } = self.invariants[index];
            let message = format!("{{}} breaks the invariant of type `{name}`");
            self.scope.effects.calls.insert(test);
            value = self.guard(value, |held| {
                let holds = Term::new(TermKind::Invoke(test, vec![held.read()]), Ty::BOOL, held.at);
                vec![held.require(holds, &message, "limit the value first, or widen the type")]
            });
        }
        value
    }

    pub(super) fn mismatch(&mut self, value: &Term, to: &Ty) -> Term {
        let name = |ty: &Ty| match ty.base {
            Base::Number(_) if value.ty.numeric() == Numeric::Real || to.numeric() == Numeric::Real => {
                "a number".into()
            }
            _ => format!("`{ty}`"),
        };
        let error = Diagnostic::error(format!("expected {}, found {}", name(to), name(&value.ty)));
        let error = match (&value.ty.base, &to.base) {
            (Base::Quotes(found), Base::Quotes(quotes)) => {
                error.suggest(&format!("<{}>", found[0]), quotes.iter().map(|quote| format!("<{quote}>")))
            }
            (Base::Number(_), Base::Bool) => error.hint("compare it, as in `x <> 0`, or write `true` or `false`"),
            (Base::Bool, Base::Number(_)) => error.hint("write `if condition then 1 else 0`"),
            _ => error.hint("use `cases` or `if` to turn one into the other"),
        };
        self.report(value.at, error)
    }

    fn narrow(&mut self, value: Term, from: Numeric, to: &Ty) -> Term {
        const WHOLE: &str = "`floor` rounds down, and `div` divides whole numbers";
        const RANGE: &str = "`nat` starts at 0, `nat1` at 1, and `int` has both signs";
        let (least, message) = (to.numeric().least(), format!("{{}} is not of type `{to}`"));
        if let Some(number) = value.as_constant() {
            let hint = match number {
                _ if number.fract() != 0.0 => WHOLE,
                _ if least.is_some_and(|least| number < least) => RANGE,
                _ if number.abs() >= LARGEST_INTEGER => "integers must stay below 2^53 in size",
                _ => return value,
            };
            return self.error(value.at, message.replace("{}", &Shortest(number).to_string()), hint);
        }
        self.guard(value, |held| {
            let mut checks = Vec::new();
            if from == Numeric::Real {
                let is_whole = held.read().apply(Function::Floor).combine(Binary::Equal, held.read(), Ty::BOOL);
                checks.extend([held.require(is_whole, &message, WHOLE), held.require_exact()]);
            }
            checks.extend(
                least.map(|least| held.require(held.read().compare(Binary::GreaterOrEqual, least), &message, RANGE)),
            );
            checks
        })
    }

    /// Each union numbers its own quotes, so that a port's numbers depend on its type alone.
    fn renumber(&mut self, value: Term, from: &[String], quotes: &[String], to: &Ty) -> Term {
        let at = value.at;
        let number = |quote: &String| quotes.iter().position(|known| known == quote).map(|index| index as f64 + 1.0);
        if quotes.starts_with(from) {
            return value;
        }
        if let Some(number) = value.as_constant().and_then(|own| number(&from[own as usize - 1])) {
            return Term::constant(number, to.clone(), at);
        }
        let held = self.local("", value.ty.clone(), at);
        let arms = from.iter().zip(1..).filter_map(|(quote, own)| {
            Some((held.read().compare(Binary::Equal, f64::from(own)), Term::constant(number(quote)?, to.clone(), at)))
        });
        let hint = "test for it first, or widen the type";
        let refusal = held.require(Term::constant(0.0, Ty::BOOL, at), &format!("{{}} is not of type `{to}`"), hint);
        let otherwise = Term::new(TermKind::After(vec![refusal], Term::constant(1.0, to.clone(), at)), to.clone(), at);
        let choice = Term::new(TermKind::Choose(arms.collect(), otherwise), to.clone(), at);
        Term::new(TermKind::After(vec![held.assign(value)], choice), to.clone(), at)
    }
}
