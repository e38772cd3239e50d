//! Finds variables that equal another one, its negative or a constant, and takes them out of all other equations.

use std::cmp::Reverse;

use lockstep_model::Span;

use super::algebra::{combine, contains, fold, negate, rewrite, size, sum};
use super::facts::Facts;
use super::slopes::{Kind, Slope, gather, slopes};
use super::{Form, Outcome, Piece, id, initial, overruled, variable};
use crate::{Binary, Binding, Expr, Model, Unary};

/// One alias can turn another equation into one. What is left after so many passes is merely solved as it stands.
const PASSES: usize = 8;
/// The most nodes of a parameter expression that is copied to where its variable was.
const LARGEST_CONSTANT: usize = 12;
/// How many start values of one set are looked at for one that is not zero.
const MOST_STARTS: usize = 16;

fn signed(expr: Expr, negative: bool) -> Expr {
    if negative { negate(expr) } else { expr }
}

/// Disjoint sets of variables that are equal but for their signs.
struct Sets {
    /// For each variable, the one above it and whether it is the negative of that.
    parent: Vec<(usize, bool)>,
    size: Vec<usize>,
    /// For a root.
    constant: Vec<Option<Expr>>,
    /// The equation that was used up when the variable ceased to be a root, or became constant.
    equation: Vec<Option<usize>>,
}

impl Sets {
    fn root(&self, mut variable: usize) -> (usize, bool) {
        let mut negative = false;
        while self.parent[variable].0 != variable {
            negative ^= self.parent[variable].1;
            variable = self.parent[variable].0;
        }
        (variable, negative)
    }

    fn value(&self, variable: usize) -> Option<Expr> {
        let (root, negative) = self.root(variable);
        Some(signed(self.constant[root].clone()?, negative))
    }

    /// Uses up the equation if it has come down to an alias.
    fn absorb(&mut self, facts: &Facts, index: usize, terms: &[(usize, Slope)]) -> bool {
        let open = terms.iter().filter_map(|&(variable, slope)| {
            let (root, negative) = self.root(variable);
            self.constant[root].is_none().then(|| (root, slope.times(if negative { -1.0 } else { 1.0 }, Kind::Literal)))
        });
        let open = gather(open.collect());
        if open.len() > 2 || open.iter().any(|(_, slope)| !slope.value.is_normal()) {
            return false;
        }
        let rest = rewrite(&facts.model.equations.always[index].residual(), &|expr| match expr {
            Expr::Variable(id) if !facts.is_steady(id.index()) => self.value(id.index()).unwrap_or(Expr::Number(0.0)),
            Expr::Unary(Unary::Negate, operand) => negate(*operand),
            Expr::Binary(operator, left, right) => fold(operator, *left, *right),
            other => other,
        });
        match open[..] {
            [(root, slope)] if size(&rest) <= LARGEST_CONSTANT => {
                self.constant[root] = Some(fold(Binary::Divide, negate(rest), Expr::Number(slope.value)));
                self.equation[root] = Some(index);
            }
            [(a, first), (b, second)] if first.value.abs() == second.value.abs() && rest == Expr::Number(0.0) => {
                let (small, large) = if self.size[a] < self.size[b] { (a, b) } else { (b, a) };
                self.parent[small] = (large, first.value == second.value);
                self.size[large] += self.size[small];
                self.equation[small] = Some(index);
            }
            _ => return false,
        }
        true
    }

    fn find(facts: &Facts) -> Self {
        let (count, equations) = (facts.leaves.variables, &facts.model.equations.always);
        let mut eligible: Vec<_> = (0..count).map(|index| facts.is_continuous(index)).collect();
        for equation in equations.iter().filter(|equation| equation.form != Form::Real) {
            if let Expr::Variable(id) = equation.left {
                eligible[id.index()] = false;
            }
        }
        let is_eligible = |leaf: usize| eligible.get(leaf) == Some(&true);
        let disturbs = |expr: &Expr| match facts.leaves.index(expr) {
            Some(leaf) => !is_eligible(leaf) && !facts.is_steady(leaf),
            None => matches!(expr, Expr::Delay(_) | Expr::Apply(_)),
        };
        let mut waiting: Vec<_> = (equations.iter().enumerate())
            .filter(|(_, it)| it.form == Form::Real && !it.sides().iter().any(|side| contains(side, &disturbs)))
            .map(|(index, equation)| (index, slopes(facts, equation, &is_eligible)))
            .filter(|(_, terms)| terms.iter().all(|(_, slope)| slope.kind == Kind::Literal))
            .collect();
        let parent = (0..count).map(|index| (index, false)).collect();
        let mut sets = Self { parent, size: vec![1; count], constant: vec![None; count], equation: vec![None; count] };
        for _ in 0..PASSES {
            let before = waiting.len();
            waiting.retain(|(index, terms)| !sets.absorb(facts, *index, terms));
            if waiting.len() == before {
                break;
            }
            waiting.reverse();
        }
        sets
    }
}

/// The members of a set, best first, each with whether it is the negative of the first.
type Members = Vec<(usize, bool)>;

/// Leaves each alias one equation, which gives it its value. Returns whether there were any.
pub fn eliminate(model: &mut Model, origins: &mut [usize]) -> bool {
    let facts = Facts::new(model);
    let mut sets = Sets::find(&facts);
    if sets.equation.iter().all(Option::is_none) {
        return false;
    }
    let count = facts.leaves.variables;
    let mut groups: Vec<Members> = vec![Vec::new(); count];
    let mut replacement: Vec<_> = (0..count).map(|index| sets.value(index)).collect();
    for index in (0..count).filter(|&index| replacement[index].is_none()) {
        let (root, negative) = sets.root(index);
        groups[root].extend((sets.size[root] > 1).then_some((index, negative)));
    }
    let mut leader: Vec<_> = (0..count).map(|index| (index, false)).collect();
    for (root, members) in groups.iter_mut().enumerate().filter(|(_, members)| !members.is_empty()) {
        let depth = |index: usize| model.interface.variables[index].name.matches('.').count();
        members.sort_by_key(|&(index, _)| (Reverse(facts.rank(index)), depth(index)));
        let (first, flipped) = members[0];
        members.iter_mut().for_each(|member| member.1 ^= flipped);
        for &(index, negative) in &members[1..] {
            (replacement[index], leader[index]) = (Some(signed(variable(first), negative)), (first, negative));
        }
        sets.equation.swap(root, first);
    }
    groups.retain(|members| !members.is_empty());
    let Facts { fixed, derived, has_start, .. } = facts;

    let equations = &mut model.equations;
    equations.rewrite(&|expr| match expr {
        Expr::Variable(id) => replacement[id.index()].clone().unwrap_or(expr),
        Expr::Derivative(of) if replacement[of.index()].is_some() => match leader[of.index()] {
            (first, _) if first == of.index() => Expr::Number(0.0),
            (first, negative) => signed(Expr::Derivative(id(first)), negative),
        },
        Expr::Unary(Unary::Negate, operand) => negate(*operand),
        Expr::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => combine(operator, *left, *right),
        other => other,
    });
    for (index, (value, equation)) in replacement.into_iter().zip(sets.equation).enumerate() {
        if let Some((value, equation)) = value.zip(equation) {
            (equations.always[equation].left, equations.always[equation].right) = (variable(index), value);
        }
    }
    for reinit in &mut equations.reinits {
        let (first, negative) = leader[reinit.state.index()];
        (reinit.state, reinit.value) = (id(first), signed(reinit.value.clone(), negative));
    }
    // A later entry counts, so a variable's own nominal value stays in force.
    let inherited = equations.nominals.iter().filter(|(of, _)| leader[of.index()].0 != of.index());
    let inherited: Vec<_> = inherited.map(|&(of, nominal)| (id(leader[of.index()].0), nominal)).collect();
    equations.nominals.splice(0..0, inherited);
    let rivals = rival_starts(model, &groups, &fixed, &derived);
    share_starts(model, &groups, &fixed, |index| derived[index] || has_start[index], origins);
    rivals.into_iter().for_each(|[winner, loser]| overruled::alias(model, winner, loser));
    true
}

/// In the sets that hold a state, the start value that is used, paired with each that may differ from it.
fn rival_starts(model: &Model, groups: &[Members], fixed: &[bool], derived: &[bool]) -> Vec<[(usize, Expr); 2]> {
    let mut own = vec![None; fixed.len()];
    let given = model.bindings.iter().filter(|it| it.value != Expr::Number(0.0));
    given.for_each(|it| own[it.variable.index()] = Some(&it.value));
    let mut pairs = Vec::new();
    for members in groups.iter().filter(|members| members.iter().any(|it| derived[it.0])) {
        let starts: Vec<_> = members.iter().filter_map(|&(it, negative)| Some((it, own[it]?, negative))).collect();
        let Some(&(winner, won, flipped)) = starts.iter().find(|it| fixed[it.0]).or(starts.first()) else { continue };
        // Inside a component, the start value of what is not a state is a default, like the temperature of a port.
        let is_meant = |it: usize| derived[it] || !model.interface.variables[it].name.contains('.');
        let losers = starts.iter().filter(|it| is_meant(it.0) && !fixed[it.0] && (it.1, it.2) != (won, flipped));
        pairs.extend(losers.map(|it| [(winner, won.clone()), (it.0, it.1.clone())]));
    }
    pairs
}

/// Gives each set one start value, which a setting replaces for any member that `has_say`: their bindings form a
/// chain, from the one whose start value is used back to what the source says.
fn share_starts(
    model: &mut Model,
    groups: &[Members],
    fixed: &[bool],
    has_say: impl Fn(usize) -> bool,
    origins: &mut [usize],
) {
    let mut own = vec![None; fixed.len()];
    model.bindings.iter().enumerate().for_each(|(at, binding)| own[binding.variable.index()] = Some(at));
    let mut replaced = vec![false; model.bindings.len()];
    for members in groups {
        let held: Members = members.iter().copied().filter(|it| fixed[it.0]).collect();
        let head = held.first().copied().unwrap_or(members[0]);
        let others = members.iter().copied().filter(|&it| it != head && has_say(it.0));
        let mut chain: Members = [head].into_iter().chain(others).collect();
        if held.len() > 1 || chain.len() == 1 {
            continue;
        }
        let sources = if held.is_empty() { &chain } else { &held };
        let starts = sources.iter().filter_map(|&(index, negative)| Some((index, own[index]?, negative)));
        let starts: Vec<_> = starts.filter(|it| model.bindings[it.1].value != Expr::Number(0.0)).collect();
        let values = starts.iter().take(MOST_STARTS).map(|it| signed(model.bindings[it.1].value.clone(), it.2));
        let mut value = values.rev().reduce(first_unless_zero).unwrap_or(Expr::Number(0.0));
        origins[head.0] = starts.first().map_or(head.0, |it| it.0);
        let variables = &mut model.interface.variables;
        let given = starts.iter().filter_map(|it| Some((variables[it.0].start.clone()?, it.2)));
        let given = given.filter_map(|(start, negative)| Some((variables[head.0].ty.number(&start).ok()?, negative)));
        if let Some((start, negative)) = given.into_iter().find(|it| it.0 != 0.0) {
            variables[head.0].start = Some(variables[head.0].ty.value(if negative == head.1 { start } else { -start }));
        }
        if chain.iter().all(|it| own[it.0].is_none() && (it.0 == head.0 || !variables[it.0].settable)) {
            continue;
        }
        chain.retain(|it| it.0 == head.0 || variables[it.0].settable);
        let span = starts.first().map(|it| model.bindings[it.1].span.clone());
        let span = span.or_else(|| variables[head.0].span.clone()).unwrap_or_default();
        let mut changes = Vec::new();
        for &(index, negative) in chain.iter().rev() {
            own[index].into_iter().for_each(|at| replaced[at] = true);
            let bound = signed(value, negative);
            let differs = Expr::binary(Binary::NotEqual, variable(index), bound.clone());
            changes.push(Expr::choose(differs, Expr::Number(1.0), Expr::Number(0.0)));
            model.bindings.push(Binding { variable: id(index), value: bound, span: span.clone() });
            value = signed(variable(index), negative);
        }
        chain.retain(|it| model.interface.variables[it.0].settable);
        if chain.len() > 1 {
            refuse_two_settings(model, &chain, sum(&changes), span);
        }
    }
    let mut replaced = replaced.into_iter();
    model.bindings.retain(|_| replaced.next() != Some(true));
}

fn first_unless_zero(later: Expr, first: Expr) -> Expr {
    Expr::choose(Expr::binary(Binary::NotEqual, first.clone(), Expr::Number(0.0)), first, later)
}

fn refuse_two_settings(model: &mut Model, chain: &Members, changes: Expr, span: Span) {
    let members: Vec<_> = chain.iter().map(|it| it.0).collect();
    let leaves = super::Leaves { variables: model.interface.variables.len(), signals: 0 };
    let names = leaves.names(model, &members);
    let message = format!("{names} are one quantity, but are set to different start values");
    let changes = initial::hold(model, changes, span.clone());
    let condition = Expr::binary(Binary::Greater, changes, Expr::Number(1.0));
    initial::at_start(model, condition, Outcome::Conflict, vec![Piece::Text(message)], span);
}
