//! What the built-in classes cannot say in their own language: printing, reading, files and random numbers.

mod console;
mod csv;
mod files;
mod printf;
mod read;
mod spell;

use lockstep_ir::objects::{Native, Type};
use lockstep_model::{Diagnostic, Span};

use self::console::Console;
use self::files::{Files, MOST_BYTES};
use self::read::Misread;
pub use self::spell::spell;
use crate::{Machine, Surroundings, Value, View};

/// Of the characters that one call prints.
const LONGEST_PRINT: usize = 100_000;
/// Of a value that is spelled for the program itself.
const LONGEST_TEXT: usize = 10_000_000;
const MOST_WARNINGS: usize = 100;

type Result<T> = std::result::Result<T, Diagnostic>;

/// What a program has of the outside.
#[derive(Clone, Debug)]
pub struct World {
    console: Console,
    files: Files,
    /// None after `srand(-1)`.
    random: Option<fastrand::Rng>,
    last_error: String,
    warnings: Vec<Diagnostic>,
    warned: Vec<Span>,
}

impl World {
    pub fn new(surroundings: &Surroundings) -> Self {
        Self {
            console: Console::default(),
            files: Files::new(surroundings.files.clone()),
            // Forked, so that it does not repeat the numbers that others draw from the same seed.
            random: Some(fastrand::Rng::with_seed(surroundings.seed).fork()),
            last_error: String::new(),
            warnings: Vec::new(),
            warned: Vec::new(),
        }
    }

    /// Whether there are warnings or lines to take, an unfinished line included.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.console.has_news() || !self.warnings.is_empty()
    }

    /// The whole lines that were printed, and with `flush` an unfinished one too.
    pub fn take_lines(&mut self, flush: bool) -> Vec<String> {
        self.console.take_lines(flush)
    }

    /// The first failure of each call that reads or writes a file.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    /// The name and the text of each file that was written.
    pub fn written(&self) -> Vec<(String, String)> {
        self.files.written()
    }

    /// Keeps a failure for `ferror`, and warns of it, since few models look at the flag that they are given.
    fn note<T>(&mut self, outcome: Result<T>, span: &Span) -> Option<T> {
        let failure = match outcome {
            Ok(value) => return Some(value),
            Err(failure) => failure,
        };
        self.last_error.clone_from(&failure.message);
        if self.warned.len() < MOST_WARNINGS && !self.warned.contains(span) {
            self.warned.push(span.clone());
            self.warnings.push(failure.at(span.clone()));
        }
        None
    }
}

pub fn call(machine: &mut Machine, native: Native, ty: &Type, arguments: &[Value], span: &Span) -> Result<Value> {
    let text = |value: &Value| value.as_text().unwrap_or_default();
    Ok(match (native, arguments) {
        (Native::Rand, &[Value::Number(bound)]) => Value::Number(match &mut machine.world().random {
            None => bound,
            Some(random) => random.u64(..(bound.abs() as u64).max(1)) as f64,
        }),
        (Native::Srand, &[Value::Number(seed)]) => {
            machine.world().random = (seed != -1.0).then(|| fastrand::Rng::with_seed(seed as i64 as u64));
            Value::Undefined
        }
        (Native::Print | Native::Println | Native::Writeval, [value]) => {
            if !machine.world().console.is_full() {
                let bare = value.as_text().filter(|_| native != Native::Writeval);
                let text = bare.unwrap_or_else(|| spell(machine, value, LONGEST_PRINT));
                machine.world().console.print(&text);
                machine.world().console.print(if native == Native::Println { "\n" } else { "" });
            }
            if native == Native::Writeval { Value::Bool(true) } else { Value::Undefined }
        }
        (Native::Printf, [format, values]) => {
            let text = printf::format(machine, &text(format), &items(values))?;
            machine.world().console.print(&text);
            Value::Undefined
        }
        (Native::Fecho, [name, line, _]) if text(name).is_empty() => {
            machine.world().console.print(&text(line));
            Value::Bool(true)
        }
        (Native::Fecho | Native::Fwriteval | Native::CsvFwriteval, [name, value, directive]) => {
            let written = match native {
                Native::Fecho => value.as_text(),
                Native::Fwriteval => spell::whole(machine, value, MOST_BYTES).ok(),
                _ => csv::line(machine, &items(value), MOST_BYTES),
            };
            let append = matches!(directive, Value::Quote(quote) if machine.program()[*quote] == "append");
            let outcome = machine.world().files.write(&text(name), written.as_deref(), append);
            Value::Bool(machine.world().note(outcome, span).is_some())
        }
        (Native::Freadval, [name]) => {
            let name = text(name);
            let outcome =
                machine.world().files.read(&name).and_then(|text| {
                    read::value(machine, &text, ty).map_err(|misread| unreadable(&name, &text, misread))
                });
            flagged(machine.world().note(outcome, span), Value::Nil)
        }
        (Native::CsvFreadval, [name, Value::Number(line)]) => {
            flagged(read_row(machine, &text(name), *line, ty, span), Value::Nil)
        }
        (Native::CsvFlinecount, [name]) => {
            let count = machine.world().files.table(&text(name)).map(|table| Value::Number(table.row_count() as f64));
            flagged(machine.world().note(count, span), Value::Number(0.0))
        }
        (Native::Ferror, []) => Value::text(&machine.world().last_error),
        (Native::Spell, [value]) => Value::text(&spell::whole(machine, value, LONGEST_TEXT).map_err(|_| {
            Diagnostic::error("this value is too large to turn into text")
                .hint(format!("the text may have {LONGEST_TEXT} characters and {} levels", spell::DEEPEST))
        })?),
        (Native::Parse, [source]) => {
            let outcome = read::value(machine, &text(source), ty);
            flagged(outcome.map_err(|Misread(cause, _)| machine.world().last_error = cause).ok(), Value::Nil)
        }
        (Native::ClassName, [Value::Object(object)]) => Value::text(&machine.program()[machine.class_of(*object)].name),
        (Native::ClassName, [_]) => Value::Nil,
        _ => {
            return Err(Diagnostic::error("this member of the library does not take such arguments")
                .hint("remove the model's own copy of the class: it is built in"));
        }
    })
}

fn read_row(machine: &mut Machine, name: &str, line: f64, ty: &Type, span: &Span) -> Option<Value> {
    let table = machine.world().files.table(name);
    let table = machine.world().note(table, span)?;
    let count = table.row_count();
    if !(1.0..=count as f64).contains(&line) {
        // No warning: reading until it fails is a fair way to find the end.
        machine.world().last_error = format!("`{name}` has no line {line}: it has {count}");
        return None;
    }
    let row = table.row(machine, line as usize - 1, ty).map_err(|misread| unreadable(name, &table.text, misread));
    machine.world().note(row, span)
}

fn unreadable(name: &str, text: &str, Misread(cause, at): Misread) -> Diagnostic {
    let (line, column) = Span::new(name, at..at).line_column(text);
    Diagnostic::warning(format!("cannot read `{name}` at line {line}, column {column}: {cause}"))
}

fn items(sequence: &Value) -> Vec<Value> {
    match sequence.view() {
        View::Sequence(items) => items,
        _ => Vec::new(),
    }
}

/// The pair that says whether there is a value.
fn flagged(value: Option<Value>, otherwise: Value) -> Value {
    Value::tuple(vec![Value::Bool(value.is_some()), value.unwrap_or(otherwise)])
}
