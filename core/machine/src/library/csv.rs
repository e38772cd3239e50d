//! Tables of values, as spreadsheets save them and as Overture writes them.

use std::ops::Range;
use std::sync::Arc;

use lockstep_ir::objects::Type;

use super::read::{self, Misread};
use super::spell::whole;
use crate::{Machine, Value};

/// So many bytes of a cell may lie in brackets, which bounds the search for a closing one that is not there.
const LONGEST_BRACKET: usize = 10_000;

/// A file that has been divided into rows.
#[derive(Debug)]
pub(super) struct Table {
    pub text: Arc<str>,
    separator: u8,
    rows: Vec<Range<u32>>,
}

impl Table {
    pub fn new(text: Arc<str>) -> Self {
        let body = text.trim_start_matches('\u{FEFF}');
        let (separator, body) = match body.as_bytes() {
            [b's', b'e', b'p', b'=', separator @ ..128, b'\r' | b'\n', ..] => {
                (*separator, body[5..].trim_start_matches(['\r', '\n']))
            }
            _ => (separator_of(body), body),
        };
        let mut at = text.len() - body.len();
        let mut table = Self { text, separator, rows: Vec::new() };
        let mut filled = 0;
        while at < table.text.len() {
            let (cells, end) = table.cells(at);
            table.rows.push(at as u32..end as u32);
            if !cells.is_empty() {
                filled = table.rows.len();
            }
            at = end + 1 + usize::from(table.text[end..].starts_with("\r\n"));
        }
        table.rows.truncate(filled);
        table
    }

    /// Empty ones at the end do not count.
    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// The row with this index as a sequence of the type.
    pub fn row(&self, machine: &mut Machine, index: usize, ty: &Type) -> Result<Value, Misread> {
        let start = self.rows[index].start as usize;
        let element = |ty: &&Type| match ty {
            Type::Sequence { of, .. } => Some(Type::clone(of)),
            _ => None,
        };
        let of = machine.program().alternatives(ty).iter().find_map(element).unwrap_or(Type::Any);
        let cells = self.cells(start).0;
        if cells.is_empty() {
            return Err(Misread("this line is empty".into(), start));
        }
        let cell = |cell: Range<usize>| {
            self.cell(machine, self.text[cell.clone()].trim(), &of)
                .map_err(|Misread(cause, _)| Misread(cause, cell.start))
        };
        let row = Value::sequence(cells.into_iter().map(cell).collect::<Result<_, _>>()?);
        read::fit(machine, &row, ty, start)?;
        Ok(row)
    }

    /// The first reading that is of the type. Quotes make text the first, and otherwise it is the last.
    fn cell(&self, machine: &mut Machine, cell: &str, ty: &Type) -> Result<Value, Misread> {
        let quoted = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
        let text = quoted.map_or_else(|| cell.to_owned(), |inner| inner.replace("\"\"", "\""));
        let as_text = Value::text(&text);
        let is_text = read::fit(machine, &as_text, ty, 0).is_ok();
        if is_text && quoted.is_some() {
            return Ok(as_text);
        }
        let with_point = text.replacen(',', ".", 1);
        let literal = match text.as_str() {
            "" => "nil",
            "TRUE" | "True" => "true",
            "FALSE" | "False" => "false",
            _ if self.separator == b';' && with_point.parse::<f64>().is_ok() => &with_point,
            other => other,
        };
        match read::value(machine, literal, ty) {
            Err(_) if is_text => Ok(as_text),
            Err(_) if text.is_empty() => Err(Misread("this cell is empty".into(), 0)),
            outcome => outcome,
        }
    }

    /// The cells of the row that starts here, without the empty ones that pad it, and where it ends.
    fn cells(&self, mut at: usize) -> (Vec<Range<usize>>, usize) {
        let (bytes, mut cells, mut filled) = (self.text.as_bytes(), Vec::new(), 0);
        loop {
            let start = at;
            at += bytes[at..].iter().take_while(|byte| **byte == b' ' && self.separator != b' ').count();
            at += enclosed(&bytes[at..]).unwrap_or(0);
            at += bytes[at..].iter().take_while(|byte| ![self.separator, b'\r', b'\n'].contains(byte)).count();
            cells.push(start..at);
            if !self.text[start..at].trim().is_empty() {
                filled = cells.len();
            }
            if bytes.get(at) != Some(&self.separator) {
                cells.truncate(filled);
                return (cells, at);
            }
            at += 1;
        }
    }
}

/// The length of the quotes or brackets that a cell starts with, within which nothing separates.
fn enclosed(cell: &[u8]) -> Option<usize> {
    if let Some(inner) = cell.strip_prefix(b"\"") {
        let mut at = 0;
        loop {
            at += inner[at..].iter().position(|byte| *byte == b'"')? + 1;
            if inner.get(at) != Some(&b'"') {
                return Some(at + 1);
            }
            at += 1;
        }
    }
    if ![&b"["[..], b"{", b"mk_"].iter().any(|start| cell.starts_with(start)) {
        return None;
    }
    let (mut depth, mut is_text) = (0, false);
    for (at, byte) in cell.iter().enumerate().take(LONGEST_BRACKET) {
        match byte {
            b'\r' | b'\n' => break,
            b'"' => is_text = !is_text,
            _ if is_text => {}
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' if depth == 1 => return Some(at + 1),
            b')' | b']' | b'}' => depth -= 1,
            b',' | b';' | b'\t' if depth <= 0 => break,
            _ => {}
        }
    }
    None
}

/// A semicolon or a tab, if the first lines all have one outside quotes that does not just follow a comma.
fn separator_of(text: &str) -> u8 {
    let outside: String = text[..text.floor_char_boundary(100_000)].split('"').step_by(2).collect::<Vec<_>>().join("x");
    let lines: Vec<_> = outside.split(['\r', '\n']).filter(|line| !line.trim().is_empty()).take(20).collect();
    let separates = |separator: &u8| {
        let separator = char::from(*separator);
        let is_inside = |line: &&str| line.trim_matches([separator, ' ']).contains(separator);
        let has_it =
            |line: &&str| !line.contains(&format!(",{separator}")) && (line.contains(separator) || !line.contains(','));
        lines.iter().any(is_inside) && lines.iter().all(has_it)
    };
    (*b";\t").into_iter().find(separates).unwrap_or(b',')
}

/// A line that reads back as these values, unless one is too large to write.
pub(super) fn line(machine: &Machine, values: &[Value], mut room: usize) -> Option<String> {
    let mut cell = |value: &Value| {
        let text = value.as_text().filter(|text| !text.is_empty());
        let is_text = text.is_some();
        let text = text.or_else(|| whole(machine, value, room).ok())?;
        room = room.checked_sub(text.len())?;
        Some(if is_text || text.contains([',', ';', '"']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        })
    };
    Some(values.iter().map(&mut cell).collect::<Option<Vec<_>>>()?.join(",") + "\n")
}
