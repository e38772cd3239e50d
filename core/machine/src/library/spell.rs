//! Values as VDM prints them.

use std::fmt::{self, Write};

use crate::{Machine, Value, View};

/// Of values within values, both for printing and for reading.
pub(super) const DEEPEST: usize = 100;

/// Cut off with `…` after so many characters, or where it is nested too deeply.
pub fn spell(machine: &Machine, value: &Value, longest: usize) -> String {
    whole(machine, value, longest).unwrap_or_else(|start| start + "…")
}

/// The error is as much as there was room for.
pub(super) fn whole(machine: &Machine, value: &Value, longest: usize) -> Result<String, String> {
    let mut speller = Speller { machine, text: String::new(), room: longest };
    if speller.value(value, 0).is_ok() { Ok(speller.text) } else { Err(speller.text) }
}

struct Speller<'a> {
    machine: &'a Machine,
    text: String,
    room: usize,
}

impl Write for Speller<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            self.text.push(character);
        }
        Ok(())
    }
}

impl Speller<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> fmt::Result {
        let (machine, program) = (self.machine, self.machine.program());
        if depth > DEEPEST {
            return Err(fmt::Error);
        }
        match value.view() {
            View::Scalar => match *value {
                Value::Nil => self.write_str("nil"),
                Value::Bool(truth) => write!(self, "{truth}"),
                Value::Number(number) => self.number(number),
                Value::Char(character) => self.quoted('\'', [character]),
                Value::Quote(quote) => write!(self, "<{}>", program[quote]),
                Value::Object(id) => write!(self, "{}#{}", program[machine.class_of(id)].name, machine.serial(id)),
                _ => self.write_str("undefined"),
            },
            View::Sequence(items) => match value.as_text() {
                Some(text) if !text.is_empty() => self.quoted('"', text.chars()),
                _ => self.list("[", &items, "]", depth),
            },
            View::Set(items) => self.list("{", &items, "}", depth),
            View::Map(pairs) if pairs.is_empty() => self.write_str("{|->}"),
            View::Map(pairs) => {
                for (index, (key, value)) in pairs.iter().enumerate() {
                    self.write_str(if index == 0 { "{" } else { ", " })?;
                    self.value(key, depth + 1)?;
                    self.write_str(" |-> ")?;
                    self.value(value, depth + 1)?;
                }
                self.write_str("}")
            }
            View::Tuple(parts) => self.list("mk_(", &parts, ")", depth),
            View::Record(id, parts) => {
                write!(self, "mk_{}", program[id].name)?;
                self.list("(", &parts, ")", depth)
            }
            View::Token(inner) => self.list("mk_token(", &[inner], ")", depth),
            View::Closure(routine) => match program[routine].name.as_str() {
                "" => self.write_str("(lambda)"),
                name => write!(self, "(function {name})"),
            },
        }
    }

    fn list(&mut self, open: &str, items: &[Value], close: &str, depth: usize) -> fmt::Result {
        self.write_str(open)?;
        for (index, item) in items.iter().enumerate() {
            self.write_str(if index == 0 { "" } else { ", " })?;
            self.value(item, depth + 1)?;
        }
        self.write_str(close)
    }

    /// In Java's notation, since the length of the text is what a message costs on a bus.
    fn number(&mut self, number: f64) -> fmt::Result {
        if number.fract() == 0.0 && number.abs() < i64::MAX as f64 {
            return write!(self, "{}", number as i64);
        }
        if (1e-3..1e7).contains(&number.abs()) {
            return write!(self, "{number}");
        }
        let text = format!("{number:E}");
        self.write_str(&if text.contains('.') { text } else { text.replace('E', ".0E") })
    }

    fn quoted(&mut self, quote: char, characters: impl IntoIterator<Item = char>) -> fmt::Result {
        self.write_char(quote)?;
        for character in characters {
            match character {
                '\n' => self.write_str("\\n"),
                '\r' => self.write_str("\\r"),
                '\t' => self.write_str("\\t"),
                _ if character == quote || character == '\\' => write!(self, "\\{character}"),
                _ if character.is_control() => write!(self, "\\x{:02x}", u32::from(character)),
                _ => self.write_char(character),
            }?;
        }
        self.write_char(quote)
    }
}
