//! What brings names into being: `let` and `def`, quantifiers, and the binds that range over collections and types.

use ast::Domain;

use super::coercion::{any_sequence, any_set, elements};
use super::patterns::Group;
use super::*;

const MOST_BINDS: usize = 32;
/// Of the parts that a type may have if all its values are to be listed.
const MOST_PARTS: usize = 4096;
const DEEPEST: usize = 16;

impl Checker<'_> {
    pub(super) fn bindings(&mut self, bindings: &[ast::Binding], out: &mut Block) {
        for binding in bindings {
            match binding {
                ast::Binding::Value(definition) => self.definition(definition, out),
                ast::Binding::Function(function) => self.local_function(function, out),
                ast::Binding::Choice(bind, test) => {
                    let at = self.span(test.iter().fold(bind.patterns[0].at, |first, test| first.to(test.at)));
                    let binds = self.binds(std::slice::from_ref(bind), out);
                    out.push((S::Choose(binds, test.as_ref().map(|test| self.condition(test))), at));
                }
            }
        }
    }

    fn definition(&mut self, ast::Definition { pattern, ty, value }: &ast::Definition, out: &mut Block) {
        let at = self.span(pattern.at.to(value.at));
        if let (ast::PatternKind::Ignore, None) = (&*pattern.kind, ty) {
            return out.extend(effects(self.expr_or_void(value)));
        }
        let declared = ty.as_ref().map(|ty| self.ty(ty));
        let value = match &declared {
            Some(ty) => self.expect(value, ty),
            None => self.expr(value),
        };
        let statement = match self.pattern(pattern, declared.as_ref().unwrap_or(&value.ty)) {
            Pattern::Bind(local) => set(local, value).0,
            pattern => S::Let(pattern, value),
        };
        out.push((statement, at));
    }

    /// The collection that a bind ranges over, and the type of its elements.
    pub(super) fn domain(&mut self, domain: &Domain) -> (Expr, Type) {
        let (over, ty) = match domain {
            Domain::Set(set) => self.operand(set, &any_set()),
            Domain::Sequence(sequence) => self.operand(sequence, &any_sequence()),
            Domain::Type(written) => {
                let (ty, at) = (self.ty(written), self.span(written.at));
                let all = self.all_values(&ty, 0, &mut 0, &at).unwrap_or_else(|| {
                    let message = format!("the values of `{}` cannot be listed", self.program.spell(&ty));
                    let hint =
                        "range over a set with `in set`; only types built of `bool` and quotes can be run through";
                    self.warn(&at, format!("{message}, so this fails if it runs"), hint);
                    checked(fail(&message, hint, &at), set_of(ty.clone(), false))
                });
                return (all, ty);
            }
        };
        (over, elements(&ty).0)
    }

    /// No collection sees the names of the others, so all but the first are evaluated beforehand.
    fn binds(&mut self, binds: &[ast::Bind], before: &mut Block) -> Vec<Bind> {
        let (mut group, mut all) = (Group::default(), Vec::new());
        let is_single = matches!(binds, [only] if only.patterns.len() == 1);
        for bind in binds {
            let Some(domain) = &bind.domain else { continue };
            let (over, ty) = self.domain(domain);
            let over = if is_single { over } else { self.hold(over, before) };
            let mut collections = vec![over; bind.patterns.len()].into_iter();
            for (pattern, over) in bind.patterns.iter().zip(&mut collections) {
                if all.len() == MOST_BINDS {
                    self.error(pattern.at, format!("more than {MOST_BINDS} names range together"), "split them up");
                }
                all.push(Bind { pattern: self.pattern_in(pattern, &ty, &mut group), over });
            }
        }
        self.reveal(group);
        all
    }

    /// Checks binds and their condition, and then the rest of what they belong to.
    pub(super) fn generated(
        &mut self,
        binds: &[ast::Bind],
        test: Option<&ast::Expr>,
        at: &Span,
        rest: impl FnOnce(&mut Self, Vec<Bind>, Option<Expr>) -> Expr,
    ) -> Expr {
        let (mut before, first) = (Vec::new(), self.scope.names.len());
        let binds = self.binds(binds, &mut before);
        let test = test.map(|test| self.condition(test));
        let whole = rest(self, binds, test);
        self.close(first, at);
        after(before, whole)
    }

    pub(super) fn quantified(&mut self, word: &str, binds: &[ast::Bind], test: &ast::Expr, at: &Span) -> Expr {
        self.generated(binds, None, at, |this, mut binds, _| {
            let test = this.condition(test);
            match word {
                "forall" => truth(E::Forall(binds, test), at),
                "exists" => truth(E::Exists(binds, test), at),
                "exists1" => truth(E::ExistsOne(binds, test), at),
                _ if binds.len() != 1 => this.error(at, "`iota` takes one bind", "range over tuples instead"),
                _ => {
                    let alternatives = this.program.alternatives(&binds[0].over.ty);
                    let ty = this.join(&Vec::from_iter(alternatives.into_iter().map(|ty| elements(ty).0)));
                    make(E::Iota(binds.remove(0), test), ty, at)
                }
            }
        })
    }

    /// The set of all values of a finite type.
    fn all_values(&mut self, ty: &Type, depth: usize, parts: &mut usize, at: &Span) -> Option<Expr> {
        *parts += 1;
        if depth > DEEPEST || *parts > MOST_PARTS {
            return None;
        }
        let mut inner = |this: &mut Self, ty: &Type| this.all_values(ty, depth + 1, parts, at);
        let mut each = |this: &mut Self, types: &[Type]| {
            let mut bind = |ty: &Type| {
                let (over, local) = (inner(this, ty)?, this.temporary(ty.clone()));
                Some((Bind { pattern: Pattern::Bind(local), over }, this.read(local, at)))
            };
            types.iter().map(&mut bind).collect::<Option<(Vec<_>, Vec<_>)>>().filter(|_| types.len() <= MOST_BINDS)
        };
        let one = |kind| make(kind, ty.clone(), at);
        let kind = match ty {
            Type::Bool => E::Set(vec![one(E::Bool(false)), one(E::Bool(true))]),
            Type::Nil => E::Set(vec![one(E::Nil)]),
            Type::Quote(quote) => E::Set(vec![one(E::Quote(*quote))]),
            Type::Union(members) => {
                let sets = members.iter().map(|member| inner(self, member)).collect::<Option<_>>()?;
                E::Unary(Unary::UnionOfAll, make(E::Set(sets), set_of(set_of(ty.clone(), false), false), at))
            }
            Type::Tuple(types) => {
                let (binds, values) = each(self, types)?;
                E::SetOf(one(E::Tuple(values)), binds, None)
            }
            Type::Set { of, non_empty: false } => E::Unary(Unary::PowerSet, inner(self, of)?),
            Type::Set { of, .. } => those_of(each(self, &[set_of((**of).clone(), false)])?, ty, at),
            Type::Map { from, to, injective: true } => {
                those_of(each(self, &[map_of((**from).clone(), (**to).clone())])?, ty, at)
            }
            Type::Map { from, to, .. } => {
                let pairs = set_of(Type::Tuple([(**from).clone(), (**to).clone()].into()), false);
                let (binds, mut relation) = each(self, &[pairs])?;
                let (map, is_map) = self.as_map(relation.remove(0), ty, at);
                E::SetOf(map, binds, Some(is_map))
            }
            Type::Named(id) => match self.program[*id].clone() {
                NamedType { definition: Definition::Alias(inner), .. } => those_of(each(self, &[inner])?, ty, at),
                NamedType { definition: Definition::Record(fields), invariant: None, .. } => {
                    let (binds, values) = each(self, &Vec::from_iter(fields.into_iter().map(|field| field.ty)))?;
                    let record = one(E::Record(*id, values));
                    if binds.is_empty() { E::Set(vec![record]) } else { E::SetOf(record, binds, None) }
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(make(kind, set_of(ty.clone(), false), at))
    }

    /// The map that a set of pairs is, and whether it is one.
    fn as_map(&mut self, pairs: Expr, ty: &Type, at: &Span) -> (Expr, Expr) {
        let (keys, values) = coercion::sides(ty);
        let (key, value) = (self.temporary(keys.clone()), self.temporary(values));
        let pattern = Pattern::Tuple(vec![Pattern::Bind(key), Pattern::Bind(value)]);
        let binds = vec![Bind { pattern, over: pairs.clone() }];
        let keys = make(E::SetOf(self.read(key, at), binds.clone(), None), set_of(keys, false), at);
        let [keys, pairs] = [keys, pairs].map(|all| make(E::Unary(Unary::Card, all), NAT, at));
        let map = make(E::MapOf((self.read(key, at), self.read(value, at)), binds, None), ty.clone(), at);
        (map, truth(E::Binary(Binary::Equal, keys, pairs), at))
    }
}

/// Those values of a wider type that are of this one.
fn those_of((binds, mut values): (Vec<Bind>, Vec<Expr>), ty: &Type, at: &Span) -> E {
    let value = values.remove(0);
    E::SetOf(checked(value.clone(), ty.clone()), binds, Some(truth(E::Is(value, ty.clone()), at)))
}
