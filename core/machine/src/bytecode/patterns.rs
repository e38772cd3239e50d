//! Matching. A pattern that can match in several ways is a loop, to whose next round later failures go back.

use lockstep_ir::objects::{Binary, Definition, Expr, ExprKind, Pattern, Type};
use lockstep_model::Span;

use super::builder::{Builder, Form};
use super::{Index, Instruction, Label, Loc, Test, Update};
use crate::value::Kind;

/// How many elements a sequence has that matches, if that is certain.
fn length_of(pattern: &Pattern) -> Option<usize> {
    match pattern {
        Pattern::Sequence(items) => Some(items.len()),
        Pattern::Concatenation(two) => Some(length_of(&two[0])? + length_of(&two[1])?),
        Pattern::Equal(value) => match &*value.kind {
            ExprKind::Text(text) => Some(text.chars().count()),
            ExprKind::Sequence(items) => Some(items.len()),
            _ => None,
        },
        _ => None,
    }
}

/// The patterns of the elements of a set, or of the keys and values of a map.
fn listed(pattern: &Pattern) -> Option<Vec<(&Pattern, Option<&Pattern>)>> {
    match pattern {
        Pattern::Set(items) => Some(items.iter().map(|item| (item, None)).collect()),
        Pattern::Map(pairs) => Some(pairs.iter().map(|(key, value)| (key, Some(value))).collect()),
        _ => None,
    }
}

fn number(count: usize) -> Loc {
    Loc::Number(count as f64)
}

impl Builder<'_> {
    /// Each arm ends with a jump to `done`. If none matches it goes on, and gives the place of the subject.
    pub fn cases<T>(
        &mut self,
        subject: &Expr,
        arms: &[(Vec<Pattern>, T)],
        done: Label,
        arm: impl Fn(&mut Self, &T),
    ) -> Loc {
        let value = self.steady_operand(subject);
        for (patterns, body) in arms {
            let (mark, chosen, other) = (self.used, self.label(), self.label());
            for pattern in patterns {
                let next = self.label();
                self.pattern(pattern, value.kept(), &subject.ty, next, &subject.span);
                self.jump(chosen);
                self.place(next);
            }
            self.jump(other);
            self.place(chosen);
            self.discard(value);
            arm(self, body);
            self.jump(done);
            self.place(other);
            self.used = mark;
        }
        value
    }

    /// Goes to `fail` unless the value matches. Gives where to go for another way of matching it. Only a pattern that
    /// binds the whole value takes it from a temporary.
    pub fn pattern(&mut self, pattern: &Pattern, value: Loc, ty: &Type, fail: Label, span: &Span) -> Label {
        if let Pattern::Bind(local) = pattern {
            self.bind(*local, value, ty);
            return fail;
        }
        self.deeper(span, fail, |it| it.compound(pattern, value.kept(), ty, fail, span))
    }

    fn compound(&mut self, pattern: &Pattern, value: Loc, ty: &Type, mut fail: Label, span: &Span) -> Label {
        let program = self.program;
        let shape = |it: &mut Self, kind, label, count: Option<usize>| {
            it.branch(Test::Shape(value, kind, label, count.map(|count| count as u32)), false, fail);
        };
        match pattern {
            Pattern::Ignore | Pattern::Bind(_) => fail,
            Pattern::Equal(expected) => {
                let loc = self.operand(expected);
                self.branch(self.relation(Binary::Equal, (value, ty), (loc, &expected.ty)), false, fail);
                fail
            }
            Pattern::Tuple(parts) => {
                let types = match program.unaliased(ty) {
                    Type::Tuple(types) if types.len() == parts.len() => types.to_vec(),
                    _ => {
                        shape(self, Kind::Tuple, 0, Some(parts.len()));
                        Vec::new()
                    }
                };
                self.parts(parts, value, &types, fail, span)
            }
            Pattern::Record(id, parts) => {
                if *program.unaliased(ty) != Type::Named(*id) {
                    shape(self, Kind::Record, id.0, Some(parts.len()));
                }
                let fields = if let Definition::Record(fields) = &program[*id].definition { &fields[..] } else { &[] };
                self.parts(parts, value, &Vec::from_iter(fields.iter().map(|field| field.ty.clone())), fail, span)
            }
            Pattern::Sequence(items) => {
                shape(self, Kind::Sequence, 0, Some(items.len()));
                self.parts(items, value, &[], fail, span)
            }
            Pattern::Object(class, fields) => {
                self.test_type(value, ty, &Type::Object(*class), (false, fail), span);
                for (field, pattern) in fields {
                    let slot = self.slot(Some(value), *field);
                    let part = self.read_slot(slot, *field, span);
                    let part = self.steady(part, &program[*field].ty);
                    fail = self.pattern(pattern, part, &program[*field].ty, fail, span);
                }
                fail
            }
            Pattern::Set(_) | Pattern::Map(_) => {
                let (elements, is_set) = (listed(pattern).unwrap_or_default(), matches!(pattern, Pattern::Set(_)));
                shape(self, if is_set { Kind::Set } else { Kind::Map }, 0, Some(elements.len()));
                self.pick(&elements, &Pattern::Ignore, value, fail, span)
            }
            Pattern::Concatenation(two) => {
                shape(self, Kind::Sequence, 0, None);
                self.split(two, value, fail, span)
            }
            Pattern::Union(two) | Pattern::Merge(two) => {
                shape(self, if matches!(pattern, Pattern::Union(_)) { Kind::Set } else { Kind::Map }, 0, None);
                match (listed(&two[0]), listed(&two[1])) {
                    (Some(elements), _) => self.pick(&elements, &two[1], value, fail, span),
                    (_, Some(elements)) => self.pick(&elements, &two[0], value, fail, span),
                    _ => self.divide(two, value, [true, true], fail, span),
                }
            }
        }
    }

    fn item(&mut self, pattern: &Pattern, (whole, index): (Loc, Loc), ty: &Type, fail: Label, span: &Span) -> Label {
        if *pattern == Pattern::Ignore {
            return fail;
        }
        let part = self.temporary_for(ty);
        self.push(Instruction::Item(part.kept(), whole, index, Index::Item));
        self.pattern(pattern, part, ty, fail, span)
    }

    fn parts(&mut self, patterns: &[Pattern], whole: Loc, types: &[Type], fail: Label, span: &Span) -> Label {
        patterns.iter().enumerate().fold(fail, |fail, (index, pattern)| {
            self.item(pattern, (whole, number(index)), types.get(index).unwrap_or(&Type::Any), fail, span)
        })
    }

    /// Counts from 0. Gives the counter, and the label that takes the next step.
    fn tries(&mut self, step: usize, span: &Span) -> (Loc, Label) {
        let (counter, head) = (self.temporary(Form::Int), self.label());
        self.copy(counter, number(0));
        self.jump(head);
        let retry = self.here();
        self.push(Instruction::Integer(Binary::Add, counter, counter, number(step), true));
        self.place(head);
        // The loop is closed by failures further down, which would otherwise not count as steps.
        let (go, back) = (self.label(), self.label());
        self.jump(go);
        self.place(back);
        self.repeat(retry, span);
        self.place(go);
        (counter, back)
    }

    /// Matches some elements of a set or a map one by one, and then what is left.
    fn pick(
        &mut self,
        elements: &[(&Pattern, Option<&Pattern>)],
        rest: &Pattern,
        mut whole: Loc,
        mut fail: Label,
        span: &Span,
    ) -> Label {
        for (key, value) in elements {
            let length = self.length(whole);
            let (index, retry) = self.tries(1 + usize::from(value.is_some()), span);
            self.branch(Test::Integers(Binary::Less, index, length), false, fail);
            let picked = self.temporary(Form::Value).kept();
            self.push(Instruction::Item(picked, whole, index, Index::Item));
            fail = self.pattern(key, picked, &Type::Any, retry, span);
            if let Some(value) = value {
                let next = self.temporary(Form::Int);
                self.push(Instruction::Integer(Binary::Add, next, index, number(1), true));
                fail = self.item(value, (whole, next), &Type::Any, fail, span);
            }
            whole = self.owned(whole).kept();
            self.push(Instruction::Update(whole, Update::Remove(picked)));
        }
        self.pattern(rest, whole, &Type::Any, fail, span)
    }

    fn split(&mut self, two: &[Pattern; 2], whole: Loc, mut fail: Label, span: &Span) -> Label {
        let (length, cut, next) = (self.length(whole), self.temporary(Form::Int), self.temporary(Form::Int));
        match (length_of(&two[0]), length_of(&two[1])) {
            (Some(left), _) => self.copy(cut, number(left)),
            (_, Some(right)) => self.push(Instruction::Integer(Binary::Subtract, cut, length, number(right), true)),
            _ => return self.divide(two, whole, [true, false], fail, span),
        }
        self.branch(Test::Integers(Binary::Less, cut, number(0)), true, fail);
        self.branch(Test::Integers(Binary::Greater, cut, length), true, fail);
        self.push(Instruction::Integer(Binary::Add, next, cut, number(1), true));
        for (pattern, slice) in two.iter().zip([Update::Slice(number(1), cut), Update::Slice(next, length)]) {
            if *pattern != Pattern::Ignore {
                let part = self.owned(whole);
                self.push(Instruction::Update(part.kept(), slice));
                fail = self.pattern(pattern, part, &Type::Any, fail, span);
            }
        }
        fail
    }

    /// Tries every way to make two of a collection. If both patterns would take anything, the `filled` sides get
    /// something. Models for Overture rely on `- ^ -` matching a sequence of one element.
    fn divide(&mut self, two: &[Pattern; 2], whole: Loc, filled: [bool; 2], fail: Label, span: &Span) -> Label {
        let (way, mut retry) = self.tries(1, span);
        let takes_anything = two.iter().all(|pattern| matches!(pattern, Pattern::Ignore | Pattern::Bind(_)));
        let sides = [false, true].map(|is_right| {
            let side = self.temporary(Form::Value);
            self.emit(Instruction::Divide(side.kept(), whole, way, is_right), span);
            self.branch(Test::Equal(side.kept(), Loc::Nil), true, fail);
            if takes_anything && filled[usize::from(is_right)] {
                let length = self.length(side.kept());
                self.branch(Test::Integers(Binary::Equal, length, number(0)), true, retry);
            }
            side
        });
        for (pattern, side) in two.iter().zip(sides) {
            retry = self.pattern(pattern, side.kept(), &Type::Any, retry, span);
        }
        retry
    }
}
