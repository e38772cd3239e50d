//! Types.

use super::{Parsed, Parser};
use crate::vdm::ast::{Field, Node, Type, TypeKind, Word};
use crate::vdm::lexer::Kind;

pub(super) const BASIC: [Word; 8] = ["bool", "nat", "nat1", "int", "rat", "real", "char", "token"];

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        self.node(|p| {
            let union = p.joined("|", TypeKind::Union, |p| p.joined("*", TypeKind::Product, Self::simple_type))?;
            Ok(match p.eat_any(&["->", "+>", "==>"]) {
                Some(arrow) => TypeKind::Arrow(arrow, union, p.ty()?),
                None => *union.kind,
            })
        })
    }

    fn joined(
        &mut self,
        by: &str,
        join: fn(Vec<Type>) -> TypeKind,
        part: fn(&mut Self) -> Parsed<Type>,
    ) -> Parsed<Type> {
        let start = self.peek().at;
        let mut parts = self.separated(by, part)?;
        Ok(if parts.len() == 1 { parts.remove(0) } else { Node::new(self.since(start), join(parts)) })
    }

    fn simple_type(&mut self) -> Parsed<Type> {
        self.node(|p| {
            Ok(if let Some(basic) = p.eat_any(&BASIC) {
                TypeKind::Basic(basic)
            } else if let Some(collection) = p.eat_any(&["set", "set1", "seq", "seq1"]) {
                TypeKind::Collection(collection, p.after("of", Self::simple_type)?)
            } else if let Some(map) = p.eat_any(&["map", "inmap"]) {
                TypeKind::Map(map, p.ty()?, p.after("to", Self::simple_type)?)
            } else if p.eat("compose") {
                TypeKind::Record(p.before(Self::identifier, "of")?, p.before(Self::fields, "end")?)
            } else if p.eat("( )") {
                TypeKind::Unit
            } else if p.eat("(") {
                TypeKind::Bracketed(p.before(Self::ty, ")")?)
            } else if p.eat("[") {
                TypeKind::Optional(p.before(Self::ty, "]")?)
            } else if p.eat("@") {
                TypeKind::Variable(p.identifier()?)
            } else if p.eat("?") {
                TypeKind::Any
            } else if p.peek().kind == Kind::Quote {
                TypeKind::Quote(p.quote())
            } else if p.peek().kind == Kind::Name {
                TypeKind::Named(p.name()?)
            } else {
                return Err(p.expected("a type"));
            })
        })
    }

    pub(super) fn quote(&mut self) -> String {
        self.bump().text.trim_matches(['<', '>']).to_owned()
    }

    pub(super) fn fields(&mut self) -> Parsed<Vec<Field>> {
        let mut fields = Vec::new();
        loop {
            let tag = self.ahead(1).text;
            let is_tagged = self.peek().kind == Kind::Name && [":", ":-"].contains(&tag);
            let ends = [";", "inv", "eq", "ord", "end"].contains(&self.peek().text) || self.at_boundary();
            if ends && !is_tagged {
                return Ok(fields);
            }
            let name = is_tagged.then(|| self.before(Self::identifier, tag)).transpose()?;
            fields.push(Field { name, ty: self.ty()?, compared: !is_tagged || tag == ":" });
        }
    }
}
