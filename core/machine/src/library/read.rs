//! Reads a value that is written as in VDM.

use std::sync::Arc;

use lockstep_ir::objects::{ClassId, Definition, Program, QuoteId, Type, TypeId};

use super::spell::{DEEPEST, spell};
use crate::{Machine, Value, View};

/// Of the elements that ranges and concatenations make, which the length of the text does not bound.
const MOST_MADE: usize = 1_000_000;

/// A cause, and the byte of the text where it lies.
pub(super) struct Misread(pub String, pub usize);

type Result<T> = std::result::Result<T, Misread>;

/// The value that the whole text spells, if it is of the type.
pub(super) fn value(machine: &mut Machine, text: &str, ty: &Type) -> Result<Value> {
    let text = text.strip_suffix('\x1A').unwrap_or(text);
    let mut reader =
        Reader { program: machine.program(), ty, text, at: 0, made: 0, records: Vec::new(), names: Vec::new() };
    reader.eat("\u{FEFF}");
    let start = reader.at;
    let value = reader.value(0)?;
    reader.skip();
    if reader.at < text.len() {
        return Err(reader.expected("the end"));
    }
    // The machine takes every record to be sound, so those that it did not make are tried here, inner ones first.
    for (id, record, at) in reader.records {
        let named = &machine.program()[id];
        let (name, types): (_, Arc<[Type]>) = match &named.definition {
            Definition::Record(fields) => (named.name.clone(), fields.iter().map(|field| field.ty.clone()).collect()),
            Definition::Alias(_) => continue,
        };
        if let View::Record(_, parts) = record.view() {
            parts.iter().zip(&*types).try_for_each(|(part, ty)| fit(machine, part, ty, at))?;
        }
        if !machine.keeps_invariant(&record, id).map_err(|fault| Misread(fault.message.clone(), at))? {
            return Err(Misread(format!("{} breaks the invariant of `{name}`", spell(machine, &record, 60)), at));
        }
    }
    fit(machine, &value, ty, start)?;
    Ok(value)
}

pub(super) fn fit(machine: &mut Machine, value: &Value, ty: &Type, at: usize) -> Result<()> {
    if machine.fits(value, ty).map_err(|fault| Misread(fault.message.clone(), at))? {
        return Ok(());
    }
    Err(Misread(format!("{} is not of type `{}`", spell(machine, value, 60), machine.program().spell(ty)), at))
}

struct Reader<'a> {
    program: &'a Program,
    ty: &'a Type,
    text: &'a str,
    at: usize,
    made: usize,
    records: Vec<(TypeId, Value, usize)>,
    names: Vec<(&'a str, TypeId)>,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn skip(&mut self) {
        loop {
            let rest = self.rest().trim_start();
            self.at = self.text.len() - rest.len();
            self.at += match rest.as_bytes() {
                [b'-', b'-', ..] => rest.find(['\n', '\r']).unwrap_or(rest.len()),
                [b'/', b'*', ..] => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
                _ => return,
            };
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip();
        let is_next = self.rest().starts_with(token);
        self.at += if is_next { token.len() } else { 0 };
        is_next
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> Misread {
        let next: String = self.rest().chars().take_while(|it| !it.is_whitespace()).take(20).collect();
        let found = if next.is_empty() { "the end".into() } else { format!("`{next}`") };
        Misread(format!("expected {what}, found {found}"), self.at)
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|it| !wanted(it)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn name(&mut self) -> &'a str {
        self.take(|it| it.is_alphanumeric() || "_'`$".contains(it))
    }

    fn make(&mut self, count: usize) -> Result<()> {
        self.made = self.made.saturating_add(count);
        if self.made > MOST_MADE {
            return Err(Misread(format!("`...` and `^` may make {MOST_MADE} elements at most"), self.at));
        }
        Ok(())
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        if depth > DEEPEST {
            return Err(Misread(format!("values may be nested {DEEPEST} deep at most"), self.at));
        }
        let mut next = self.simple(depth + 1)?;
        if !self.eat("^") {
            return Ok(next);
        }
        let (mut all, mut more) = (Vec::new(), true);
        loop {
            let View::Sequence(items) = next.view() else {
                return Err(Misread("`^` joins only sequences".into(), self.at));
            };
            self.make(items.len())?;
            all.extend(items);
            if !more {
                return Ok(Value::sequence(all));
            }
            next = self.simple(depth + 1)?;
            more = self.eat("^");
        }
    }

    fn simple(&mut self, depth: usize) -> Result<Value> {
        self.skip();
        let start = self.at;
        if self.eat("(") {
            let inner = self.value(depth)?;
            return self.expect(")").map(|()| inner);
        } else if self.eat("[") {
            return self.list("]", depth).map(Value::sequence);
        } else if self.eat("{") {
            return self.set_or_map(depth);
        } else if self.eat("\"") {
            return self.characters('"').map(|text| Value::text(&text));
        } else if self.eat("'") {
            return match self.characters('\'')?.parse() {
                Ok(character) => Ok(Value::Char(character)),
                Err(_) => Err(Misread("single quotes hold one character".into(), start)),
            };
        } else if self.eat("<") {
            let name = self.name();
            self.expect(">")?;
            let quote = self.program.quotes.iter().position(|quote| quote == name);
            let quote = quote.ok_or_else(|| Misread(format!("the model has no quote `<{name}>`"), start))?;
            return Ok(Value::Quote(QuoteId(quote as u32)));
        } else if self.rest().starts_with(|it: char| it.is_ascii_digit() || "+-.".contains(it)) {
            return self.number().map(Value::Number);
        }
        match self.name() {
            "nil" => Ok(Value::Nil),
            "true" => Ok(Value::Bool(true)),
            "false" => Ok(Value::Bool(false)),
            name if name.starts_with("mk_") => {
                self.expect("(")?;
                let parts = self.list(")", depth)?;
                self.compose(&name[3..], parts, start)
            }
            _ => {
                self.at = start;
                Err(self.expected("a literal value"))
            }
        }
    }

    fn list(&mut self, close: &str, depth: usize) -> Result<Vec<Value>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(self.value(depth)?);
        }
        Ok(items)
    }

    fn set_or_map(&mut self, depth: usize) -> Result<Value> {
        let (start, mut keys, mut values) = (self.at - 1, Vec::new(), Vec::new());
        let mut is_map = self.eat("|->");
        if is_map {
            self.expect("}")?;
        }
        while !(is_map && keys.is_empty() || self.eat("}")) {
            if !keys.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `}`"));
            }
            if let ([Value::Number(from)], false) = (&keys[..], is_map)
                && self.eat("...")
            {
                self.expect(",")?;
                let (from, to) = (from.ceil(), self.number()?.floor());
                let count = (to - from + 1.0) as usize;
                self.make(count)?;
                self.expect("}")?;
                return Ok(Value::set((0..count).map(|step| Value::Number(from + step as f64)).collect()));
            }
            keys.push(self.value(depth)?);
            if is_map {
                self.expect("|->")?;
            }
            is_map = is_map || keys.len() == 1 && self.eat("|->");
            if is_map {
                values.push(self.value(depth)?);
            }
        }
        if !is_map {
            return Ok(Value::set(keys));
        }
        let map = Value::map(keys.into_iter().zip(values).collect());
        map.ok_or_else(|| Misread("this map has two values for one key".into(), start))
    }

    fn number(&mut self) -> Result<f64> {
        let is_negative = !self.eat("+") && self.eat("-");
        self.skip();
        let start = self.at;
        let word = self.take(|it| it.is_ascii_alphanumeric() || it == '.');
        let size = match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
            Some(digits) => u64::from_str_radix(digits, 16).ok().map(|whole| whole as f64),
            None => {
                if word.ends_with(['e', 'E']) && self.rest().starts_with(['+', '-']) {
                    self.at += 1;
                    self.take(|it| it.is_ascii_digit());
                }
                self.text[start..self.at].parse::<f64>().ok()
            }
        };
        let Some(size) = size.filter(|size| size.is_finite()) else {
            self.at = start;
            return Err(self.expected("a finite number"));
        };
        Ok(if is_negative { 0.0 - size } else { size })
    }

    /// From after the opening quote to after the closing one.
    fn characters(&mut self, quote: char) -> Result<String> {
        let (start, mut text) = (self.at - 1, String::new());
        loop {
            text += self.take(|it| it != quote && it != '\\');
            let Some(escape) = self.rest().strip_prefix('\\') else {
                if self.rest().is_empty() {
                    return Err(Misread("these quotes are never closed".into(), start));
                }
                self.at += 1;
                return Ok(text);
            };
            let (character, length) = unescape(escape).ok_or_else(|| self.expected("an escape such as `\\n`"))?;
            text.push(character);
            self.at += 1 + length;
        }
    }

    fn compose(&mut self, name: &'a str, mut parts: Vec<Value>, start: usize) -> Result<Value> {
        let given = parts.len();
        let miscounted = |needed: &str| Misread(format!("`mk_{name}` takes {needed}, but is given {given}"), start);
        match name {
            "" if given < 2 => Err(miscounted("two values or more")),
            "" => Ok(Value::tuple(parts)),
            "token" => parts.pop().filter(|_| given == 1).map(Value::token).ok_or_else(|| miscounted("one value")),
            _ => {
                let id = self.record_type(name).map_err(|cause| Misread(cause, start))?;
                if let Definition::Record(fields) = &self.program[id].definition
                    && fields.len() != given
                {
                    return Err(miscounted(&fields.len().to_string()));
                }
                let record = Value::record(self.program, id, parts);
                self.records.push((id, record.clone(), start));
                Ok(record)
            }
        }
    }

    /// Where classes have records of one name, the type that is asked for decides.
    fn record_type(&mut self, name: &'a str) -> std::result::Result<TypeId, String> {
        if let Some((_, id)) = self.names.iter().find(|(known, _)| *known == name) {
            return Ok(*id);
        }
        let program = self.program;
        let (class, own) = name.split_once('`').map_or((None, name), |(class, own)| (Some(class), own));
        let class = class.map(|name| program.classes.iter().position(|class| class.name == name));
        let is_meant = |id: &TypeId| {
            let named = &program[*id];
            let is_seen_from = |class: usize| program.inherits(ClassId(class as u32), named.class);
            named.name == own
                && matches!(named.definition, Definition::Record(_))
                && class.is_none_or(|class| class.is_some_and(is_seen_from))
        };
        let mut found: Vec<_> = (0..program.types.len() as u32).map(TypeId).filter(is_meant).collect();
        if found.is_empty() {
            return Err(format!("the model has no record type `{name}`"));
        } else if found.len() > 1 {
            let asked = names_in(program, self.ty);
            found.retain(|id| asked.contains(id));
        }
        let [id] = found[..] else { return Err(format!("several classes have a record `{own}`: name the class")) };
        self.names.push((name, id));
        Ok(id)
    }
}

/// The named types that a value of this type may hold.
fn names_in(program: &Program, ty: &Type) -> Vec<TypeId> {
    let (mut names, mut open) = (Vec::new(), vec![ty]);
    while let Some(ty) = open.pop() {
        match ty {
            Type::Named(id) if !names.contains(id) => {
                names.push(*id);
                match &program[*id].definition {
                    Definition::Alias(inner) => open.push(inner),
                    Definition::Record(fields) => open.extend(fields.iter().map(|field| &field.ty)),
                }
            }
            Type::Set { of, .. } | Type::Sequence { of, .. } => open.push(of),
            Type::Map { from, to, .. } => open.extend([&**from, &**to]),
            Type::Tuple(members) | Type::Union(members) => open.extend(members.iter()),
            _ => {}
        }
    }
    names
}

/// The character that follows a backslash, and the bytes that spell it.
fn unescape(escape: &str) -> Option<(char, usize)> {
    let code = |digits: std::ops::Range<usize>, radix| {
        Some((char::from_u32(u32::from_str_radix(escape.get(digits.clone())?, radix).ok()?)?, digits.end))
    };
    match escape.chars().next()? {
        'x' => code(1..3, 16),
        'u' => code(1..5, 16),
        '0'..='7' => code(0..3, 8),
        'c' => Some((char::from(escape.as_bytes().get(1).copied().filter(u8::is_ascii)? & 0x1F), 2)),
        letter => Some(("\\\"'\n\r\t\x0C\x1B\x07".chars().nth("\\\"'nrtfea".find(letter)?)?, 1)),
    }
}
