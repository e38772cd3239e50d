//! The order in which values and static variables get their first values.

use std::collections::{BTreeMap, BTreeSet};

use lockstep_ir::objects::{FieldId, Program};
use lockstep_model::Diagnostic;

use super::effects::{Effects, reach};

/// Each comes after those that its initialiser may read or assign. Where that leads in a circle, only what it is
/// certain to read counts.
pub(super) fn statics(program: &Program, effects: &Effects<'_>, diagnostics: &mut Vec<Diagnostic>) -> Vec<FieldId> {
    let all = (0..program.fields.len() as u32).map(FieldId).filter(|&field| program[field].is_static);
    let needs = |field: FieldId| {
        let touched = effects.reach(program[field].initialiser).into_iter().flat_map(|routine| {
            effects[routine].reads.iter().copied().chain(effects[routine].writes.iter().map(|write| write.field))
        });
        (field, touched.filter(|&other| program[other].is_static && other != field).collect::<BTreeSet<_>>())
    };
    let mut waiting: BTreeMap<_, _> = all.map(needs).collect();
    let mut needed_by = BTreeMap::<FieldId, Vec<FieldId>>::new();
    for (field, needs) in &waiting {
        needs.iter().for_each(|need| needed_by.entry(*need).or_default().push(*field));
    }
    let mut known = BTreeMap::new();
    let mut certain = |field: FieldId| {
        let mut reads = BTreeSet::new();
        reach(program[field].initialiser, |routine| {
            let (fields, calls) = known.entry(routine).or_insert_with(|| effects.certain(routine));
            reads.extend(fields.iter().copied());
            calls.clone()
        });
        reads
    };
    let mut ready: BTreeSet<_> = waiting.iter().filter(|(_, needs)| needs.is_empty()).map(|(it, _)| *it).collect();
    let mut ordered = Vec::new();
    while let Some(&first) = waiting.keys().next() {
        let start = ready.pop_first().unwrap_or_else(|| {
            let circle = walk(first, |field| waiting[&field].first().copied());
            circle.unwrap_or_else(|circle| circle.into_iter().min().unwrap_or(first))
        });
        let next = walk(start, |field| certain(field).into_iter().find(|need| waiting.contains_key(need)));
        let next = next.unwrap_or_else(|mut circle| {
            circle.sort_unstable();
            diagnostics.push(circular(program, &circle));
            circle[0]
        });
        waiting.remove(&next);
        ordered.push(next);
        for other in needed_by.get(&next).into_iter().flatten() {
            if waiting.get_mut(other).is_some_and(|needs| needs.remove(&next) && needs.is_empty()) {
                ready.insert(*other);
            }
        }
    }
    ordered
}

/// Where following `next` ends, or the circle that it leads into.
fn walk(mut field: FieldId, mut next: impl FnMut(FieldId) -> Option<FieldId>) -> Result<FieldId, Vec<FieldId>> {
    let (mut way, mut steps) = (Vec::new(), BTreeMap::new());
    loop {
        if let Some(step) = steps.insert(field, way.len()) {
            return Err(way.split_off(step));
        }
        way.push(field);
        let Some(further) = next(field) else { return Ok(field) };
        field = further;
    }
}

fn circular(program: &Program, circle: &[FieldId]) -> Diagnostic {
    let first = &program[circle[0]];
    let mut error =
        Diagnostic::error(format!("the value of `{}` depends on itself", first.name)).at(first.span.clone());
    let others = circle[1..].iter().take(8).map(|&other| &program[other]);
    error.related.extend(others.map(|other| (other.span.clone(), format!("through `{}`", other.name))));
    error.hint("give one of them a value of its own")
}
