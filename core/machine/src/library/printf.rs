//! The formats of `printf`, which are Java's: `%[index$][flags][width][.precision]conversion`.

use lockstep_model::Diagnostic;

use super::{LONGEST_PRINT, spell};
use crate::{Machine, Value};

/// Of a width and of a precision.
const WIDEST: usize = 1_000;

struct Conversion<'a> {
    text: &'a str,
    index: Option<usize>,
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

pub(super) fn format(machine: &Machine, mut rest: &str, values: &[Value]) -> Result<String, Diagnostic> {
    let (mut out, mut used) = (String::new(), 0);
    while let Some(start) = rest.find('%').filter(|_| out.len() <= LONGEST_PRINT) {
        out += &rest[..start];
        let conversion = Conversion::at(&rest[start..]).ok_or_else(|| {
            let end = rest[start..].find(char::is_alphabetic).map_or(rest.len(), |end| start + end + 1);
            let text: String = rest[start..rest.ceil_char_boundary(end)].chars().take(12).collect();
            Diagnostic::error(format!("`printf` does not know the format `{text}`")).hint(format!(
                "it knows `%s`, `%d`, `%x`, `%f` and `%e`, with a width and a precision up to {WIDEST}, \
                 `%n` for a new line, and `%%` for a per cent sign"
            ))
        })?;
        rest = &rest[start + conversion.text.len()..];
        match conversion.letter {
            'n' => out.push('\n'),
            '%' => out.push('%'),
            _ => {
                used += usize::from(conversion.index.is_none());
                let number = conversion.index.unwrap_or(used);
                let value = values.get(number - 1).ok_or_else(|| {
                    let (text, given) = (conversion.text, values.len());
                    Diagnostic::error(format!("`{text}` asks for value {number}, but `printf` is given {given}"))
                        .hint("put a value in the sequence for each format")
                })?;
                out += &conversion.apply(machine, value)?;
            }
        }
    }
    Ok(if out.len() > LONGEST_PRINT { out + "…" } else { out + rest })
}

impl<'a> Conversion<'a> {
    fn at(text: &'a str) -> Option<Self> {
        let digits = |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let size = |digits: &str| digits.parse().ok().filter(|size| *size <= WIDEST);
        let (index, rest) = match digits(&text[1..]) {
            (index, rest) if rest.starts_with('$') => (Some(index.parse().ok().filter(|it| *it > 0)?), &rest[1..]),
            _ => (None, &text[1..]),
        };
        let (flags, rest) = rest.split_at(rest.bytes().take_while(|flag| b"-+ 0#".contains(flag)).count());
        let (width, rest) = digits(rest);
        let width = if width.is_empty() { 0 } else { size(width)? };
        let (precision, rest) = match rest.strip_prefix('.').map(digits) {
            Some((precision, rest)) => (Some(size(precision)?), rest),
            None => (None, rest),
        };
        let letter = rest.chars().next().filter(|letter| "sSdxXfeEn%".contains(*letter))?;
        Some(Self { text: &text[..text.len() - rest.len() + 1], index, flags, width, precision, letter })
    }

    fn apply(&self, machine: &Machine, value: &Value) -> Result<String, Diagnostic> {
        let wrong = |needed: &str| {
            let (text, value) = (self.text, spell(machine, value, 40));
            Diagnostic::error(format!("`{text}` needs {needed}, but is given {value}")).hint("`%s` prints any value")
        };
        let mut text = match (self.letter.to_ascii_lowercase(), value) {
            ('s', _) => {
                let text = value.as_text().filter(|text| !text.is_empty());
                let text = text.unwrap_or_else(|| spell(machine, value, LONGEST_PRINT));
                text.chars().take(self.precision.unwrap_or(LONGEST_PRINT + 1)).collect()
            }
            ('d', Value::Number(number)) if number.fract() == 0.0 => {
                self.signed(*number, format!("{:.0}", number.abs()))
            }
            ('d', _) => return Err(wrong("an integer")),
            ('x', &Value::Number(number)) if number.fract() == 0.0 && (0.0..u64::MAX as f64).contains(&number) => {
                self.signed(number, format!("{:x}", number as u64))
            }
            ('x', _) => return Err(wrong("a natural number")),
            (letter, &Value::Number(number)) => {
                self.signed(number, decimal(number.abs(), self.precision.unwrap_or(6), letter == 'e'))
            }
            _ => return Err(wrong("a number")),
        };
        if self.letter.is_ascii_uppercase() {
            text = text.to_uppercase();
        }
        let width = self.width;
        Ok(if self.flags.contains('-') { format!("{text:<width$}") } else { format!("{text:>width$}") })
    }

    fn signed(&self, number: f64, digits: String) -> String {
        let sign = if number < 0.0 { Some("-") } else { ["+", " "].into_iter().find(|it| self.flags.contains(it)) };
        let sign = sign.unwrap_or_default();
        let zeros = self.flags.contains('0') && !self.flags.contains('-');
        let width = if zeros { self.width.saturating_sub(sign.len()) } else { 0 };
        format!("{sign}{digits:0>width$}")
    }
}

/// Rounds the number's shortest digits, halves upwards, as Java does: 2.675 gives 2.68, and 0.5 gives 1.
fn decimal(size: f64, places: usize, scientific: bool) -> String {
    let shortest = format!("{size:e}");
    let (mantissa, exponent) = shortest.split_once('e').unwrap_or_default();
    let mut exponent: isize = exponent.parse().unwrap_or_default();
    let (zeros, mut whole) = if scientific { (0, 1) } else { (-exponent.min(0), exponent.max(0) as usize + 1) };
    let digits = std::iter::repeat_n('0', zeros as usize).chain(mantissa.chars().filter(char::is_ascii_digit));
    let mut digits: Vec<u8> =
        digits.chain(std::iter::repeat('0')).take(whole + places + 1).map(|it| it as u8).collect();
    if digits.pop() >= Some(b'5') {
        let nines = digits.len() - digits.iter().rev().take_while(|digit| **digit == b'9').count();
        digits[nines..].fill(b'0');
        if nines > 0 {
            digits[nines - 1] += 1;
        } else {
            digits.insert(0, b'1');
            if scientific { exponent += 1 } else { whole += 1 }
        }
    }
    let mut text: String = digits[..whole + places].iter().map(|digit| char::from(*digit)).collect();
    if places > 0 {
        text.insert(whole, '.');
    }
    if scientific { format!("{text}e{exponent:+03}") } else { text }
}
