//! Arithmetic on formulas, by which a gesture changes one without losing what it says.

use lockstep_core::studio::model::Formula;
use lockstep_core::studio::model::scene::Item;

use crate::studio::widgets;

/// Without the noise of rounding errors.
pub fn number(value: f64) -> Formula {
    let value = if value.abs() < 1e-12 { 0.0 } else { value };
    Formula(widgets::rounded(value, 9))
}

/// Its value if it is a plain number, or `default` if it is empty.
pub fn constant(formula: &Formula, default: f64) -> Option<f64> {
    if formula.is_empty() { Some(default) } else { formula.number() }
}

/// What is outside all brackets.
fn outermost(formula: &Formula) -> String {
    let mut depth = 0;
    let is_outside = |character: &char| {
        depth += i32::from("([{".contains(*character)) - i32::from(")]}".contains(*character));
        depth == 0
    };
    formula.0.chars().filter(is_outside).collect()
}

/// So that it can stand beside a plus, or if `is_factor` beside a star.
fn enclosed(formula: &Formula, is_factor: bool) -> String {
    let (text, outside) = (formula.0.trim(), outermost(formula));
    let is_choice = outside.split(|it: char| !it.is_alphanumeric() && !"._".contains(it)).any(|word| word == "if");
    if is_choice || (is_factor && outside.contains(['+', '-'])) { format!("({text})") } else { text.to_owned() }
}

/// A number at the end takes the offset up, so that many moves leave one term.
pub fn offset(formula: &Formula, by: f64) -> Formula {
    if number(by).number() == Some(0.0) {
        return formula.clone();
    } else if let Some(value) = constant(formula, 0.0) {
        return number(value + by);
    }
    let text = enclosed(formula, false);
    let last_term = |(sign, factor): (&str, f64)| {
        let (head, tail) = text.rsplit_once(sign)?;
        let is_operand = head.trim_end().ends_with(|it: char| it.is_alphanumeric() || "_)]'".contains(it));
        Some((head, factor * Formula::from(tail).number().filter(|_| is_operand)?))
    };
    let (head, old) = [(" + ", 1.0), (" - ", -1.0)].into_iter().find_map(last_term).unwrap_or((&text, 0.0));
    Formula(match number((old + by).abs()) {
        size if size.number() == Some(0.0) => head.to_owned(),
        size => format!("{head} {} {size}", if old + by < 0.0 { '-' } else { '+' }),
    })
}

pub fn sum(a: &Formula, b: &Formula) -> Formula {
    match (constant(a, 0.0), constant(b, 0.0)) {
        (_, Some(b)) => offset(a, b),
        (Some(a), _) => offset(b, a),
        _ => Formula(format!("{} + {}", enclosed(a, false), enclosed(b, b.0.trim().starts_with('-')))),
    }
}

/// An empty factor is 1.
pub fn product(a: &Formula, b: &Formula) -> Formula {
    match (constant(a, 1.0), constant(b, 1.0)) {
        (Some(1.0), _) => b.clone(),
        (_, Some(1.0)) => a.clone(),
        (Some(a), Some(b)) => number(a * b),
        (Some(0.0), _) | (_, Some(0.0)) => number(0.0),
        _ => Formula(format!("{} * {}", enclosed(a, true), enclosed(b, true))),
    }
}

/// Where a point inside `group` lies outside it.
pub fn outside(group: &Item, (x, y): (&Formula, &Formula)) -> (Formula, Formula) {
    let (cos, sin) = match constant(&group.angle, 0.0) {
        Some(angle) => (number(angle.cos()), number(angle.sin())),
        None => (Formula(format!("cos({})", group.angle)), Formula(format!("sin({})", group.angle))),
    };
    let term = |factor: &Formula, it: &Formula| if it.is_empty() { number(0.0) } else { product(factor, it) };
    let across = sum(&term(&cos, x), &term(&product(&number(-1.0), &sin), y));
    let up = sum(&term(&sin, x), &term(&cos, y));
    (sum(&group.x, &product(&group.scale, &across)), sum(&group.y, &product(&group.scale, &up)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_keeps_the_meaning_of_a_formula() {
        for (old, by, new) in [
            ("", 2.0, "2"),
            ("0.1", 0.2, "0.3"),
            ("a.x", -1.5, "a.x - 1.5"),
            ("a.x - 1.5", 2.0, "a.x + 0.5"),
            ("a.x + 2", -2.0, "a.x"),
            ("a.x + 2 * b.y", 1.0, "a.x + 2 * b.y + 1"),
            ("a.x * - 2", 1.0, "a.x * - 2 + 1"),
            ("sin(a.x + 2)", 1.0, "sin(a.x + 2) + 1"),
            ("if a.on then 1 else a.x + 2", 1.0, "(if a.on then 1 else a.x + 2) + 1"),
            ("(if a.on then 1 else 2) + 1", 1.0, "(if a.on then 1 else 2) + 2"),
        ] {
            assert_eq!(offset(&old.into(), by).0, new);
        }
    }

    #[test]
    fn a_point_leaves_a_turned_and_scaled_group() {
        let (x, y) = ("a.x".into(), 1.0.into());
        let group = Item { x, y, angle: std::f64::consts::FRAC_PI_2.into(), scale: 2.0.into(), ..Item::default() };
        assert_eq!(outside(&group, (&"b.x + 1".into(), &3.0.into())), ("a.x - 6".into(), "2 * (b.x + 1) + 1".into()));
    }
}
