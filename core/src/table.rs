//! Tables of values over time, read from CSV.

use lockstep_model::{Diagnostic, Span, Time, Value};

#[derive(Clone, Debug)]
pub struct Table {
    /// In order. A time that comes twice is a jump.
    pub(crate) times: Vec<Time>,
    pub(crate) columns: Vec<TableColumn>,
}

#[derive(Clone, Debug)]
pub(crate) struct TableColumn {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) cells: Vec<(Value, Span)>,
}

impl Table {
    /// Reads text whose first row holds the names and whose first column is time. Cells are parted by commas,
    /// semicolons or tabs, and with the last two a number may have a decimal comma.
    pub(crate) fn read(file: &str, text: &str) -> Result<Self, Diagnostic> {
        let file = Span::new(file, 0..0).file;
        let (delimiter, mut rows) = rows(&file, text)?;
        let Some(header) = rows.next().filter(|header| header.len() > 1) else {
            return Err(Diagnostic::error("the table has no column besides time")
                .at(Span::new(file, 0..0))
                .hint("its first row holds the names, as in `time,valve`"));
        };
        if header[0].0.parse::<f64>().is_ok() {
            let error = Diagnostic::error("the table has no header").at(header[0].1.clone());
            return Err(error.hint("its first row holds the names, as in `time,valve`"));
        }
        let unit = time_unit(&header[0].0).map_err(|error| error.at(header[0].1.clone()))?;
        let column = |(name, span): &Cell| TableColumn { name: name.clone(), span: span.clone(), cells: Vec::new() };
        let mut table = Self { times: Vec::new(), columns: header[1..].iter().map(column).collect() };
        let mut marks = DecimalMarks::default();
        for row in rows {
            let start = row[0].1.clone();
            if row.len() != header.len() {
                let message = match header.get(row.len()) {
                    Some((name, _)) => format!("this row has no value for `{name}`"),
                    None => format!("this row has {} cells, and the header has {}", row.len(), header.len()),
                };
                let hint = "give every column a value; numbers with a decimal comma need `;` between the cells";
                return Err(Diagnostic::error(message).at(start).hint(hint));
            }
            let numbers = row.into_iter().map(|cell| marks.unify(cell, delimiter));
            let mut cells = numbers.collect::<Result<Vec<_>, _>>()?.into_iter();
            let time = cells.next().map(|cell| cell.0).unwrap_or_default();
            let time = if time.parse::<f64>().is_ok() { time + &unit } else { time };
            let time: Time = time.parse().map_err(|cause: String| Diagnostic::error(cause).at(start.clone()))?;
            if let Some(previous) = table.times.last().filter(|&&previous| previous > time) {
                let error = Diagnostic::error(format!("time goes back from {previous} to {time}")).at(start);
                return Err(error.hint("sort the rows by time"));
            }
            table.times.push(time);
            for (column, (text, span)) in table.columns.iter_mut().zip(cells) {
                column.cells.push((Value::guess(&text), span));
            }
        }
        if table.times.is_empty() {
            return Err(Diagnostic::error("the table has no rows").at(header[0].1.clone()).hint("add at least one"));
        }
        Ok(table)
    }
}

type Cell = (String, Span);

/// The delimiter, and the rows that are not empty, each without the empty cells at its end.
fn rows(file: &std::sync::Arc<str>, text: &str) -> Result<(u8, std::vec::IntoIter<Vec<Cell>>), Diagnostic> {
    let first = text.lines().find(|line| line.contains(|c: char| c.is_alphanumeric())).unwrap_or_default();
    let unquoted: String = first.split('"').step_by(2).collect();
    let delimiter = [b'\t', b';'].into_iter().find(|&mark| unquoted.contains(char::from(mark))).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.into_records() {
        let record = record.map_err(|error| Diagnostic::error(error.to_string()).at(Span::new(file.clone(), 0..0)))?;
        let mut at = record.position().map_or(0, |position| position.byte() as usize);
        let cell = |cell: &str| {
            let cell = cell.trim().trim_matches('"');
            let start = at + text[at..].find(cell).unwrap_or(0);
            at = text.ceil_char_boundary(start + cell.len());
            (cell.to_owned(), Span::new(file.clone(), start..at))
        };
        let mut row: Vec<Cell> = record.iter().map(cell).collect();
        while row.pop_if(|cell| cell.0.is_empty()).is_some() {}
        let is_delimiter_note = row.len() == 1 && row[0].0.starts_with("sep=");
        rows.extend((!row.is_empty() && !is_delimiter_note).then_some(row));
    }
    Ok((delimiter, rows.into_iter()))
}

/// The unit that a header such as `time [ms]` or `t_ms` gives to its column.
fn time_unit(header: &str) -> Result<String, Diagnostic> {
    let Some((_, rest)) = header.split_once(['[', '(', '/', '_', ' ']) else { return Ok(String::new()) };
    let unit = rest.trim_matches([' ', '[', ']', '(', ')', '/']).to_lowercase();
    let unit = if ["sec", "seconds"].contains(&unit.as_str()) { "s".to_owned() } else { unit };
    if unit.chars().all(char::is_alphabetic) && format!("1{unit}").parse::<Time>().is_ok() {
        Ok(unit)
    } else {
        Err(Diagnostic::error(format!("`{header}` does not say which unit of time it holds"))
            .hint("call the column `time` for seconds, or give a unit, as in `time [ms]`"))
    }
}

/// The first number with a decimal point and the first with a decimal comma. A table with both is ambiguous, since
/// one of the marks may then part thousands.
#[derive(Default)]
struct DecimalMarks([Option<Span>; 2]);

impl DecimalMarks {
    fn unify(&mut self, (text, span): Cell, delimiter: u8) -> Result<Cell, Diagnostic> {
        let unified = text.replace(',', ".").replace('−', "-");
        if unified.parse::<f64>().is_err() || !unified.contains('.') {
            return Ok((text.replace('−', "-"), span));
        }
        let has_comma = text.contains(',');
        self.0[usize::from(has_comma)].get_or_insert_with(|| span.clone());
        let may_be_thousands = has_comma && delimiter == b',' && text.rsplit(',').next().is_some_and(|t| t.len() == 3);
        if self.0.iter().all(Option::is_some) || may_be_thousands {
            return Err(Diagnostic::error(format!("in `{text}` it is not clear what marks the decimals"))
                .at(span)
                .hint("write every number with a decimal point and without a mark for thousands"));
        }
        Ok((unified, span))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_forms_give_the_same_table() {
        for text in [
            "time,u\n0,1\n0.5,-2.5\n",
            "\n\"time\", \"u\",\n 0 , 1,\n,,\n5e-1,-2.5",
            "sep=;\ntime;u\n0;1\n0,5;−2,5\n",
            "Time [ms]\tu\n0\t1\n500\t-2.5\n",
        ] {
            let table = Table::read("t.csv", text).unwrap();
            assert_eq!(table.times, [Time::ZERO, Time::from_millis(500)], "{text}");
            let values: Vec<_> = table.columns[0].cells.iter().map(|cell| cell.0.as_number()).collect();
            assert_eq!((table.columns[0].name.as_str(), values), ("u", vec![Some(1.0), Some(-2.5)]));
        }
    }

    #[test]
    fn what_is_unclear_is_refused_at_its_place() {
        for (text, place, cause) in [
            ("", (1, 1), "no column"),
            ("0,1\n1,2", (1, 1), "no header"),
            ("time,u\n", (1, 1), "no rows"),
            ("time,u\n0,1\n0,5,2", (3, 1), "3 cells"),
            ("time,u\n1,1\n0,2", (3, 1), "goes back"),
            ("time;u\n0,5;1.000", (2, 5), "decimals"),
            ("time,u\n0,\"1,000\"", (2, 4), "decimals"),
            ("time [days],u\n0,1", (1, 1), "unit of time"),
            ("time,u\nnoon,1", (2, 1), "not a time"),
        ] {
            let error = Table::read("t.csv", text).unwrap_err();
            assert!(error.message.contains(cause), "{error}");
            assert_eq!(error.span.as_ref().unwrap().line_column(text), place, "{text}");
        }
    }
}
