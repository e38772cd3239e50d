//! The files that a program sees: those of its project, under those that it has written, which stay in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use lockstep_model::Diagnostic;

use super::csv::Table;

/// Of all that is written, together.
pub(super) const MOST_BYTES: usize = 64 << 20;
const MOST_FILES: usize = 1_000;
const LONGEST_NAME: usize = 200;

type Result<T> = std::result::Result<T, Diagnostic>;

#[derive(Clone, Debug, Default)]
pub(super) struct Files {
    given: Arc<BTreeMap<String, Arc<str>>>,
    /// Shared with snapshots until one side writes.
    written: BTreeMap<String, Arc<String>>,
    bytes: usize,
    tables: BTreeMap<String, Arc<Table>>,
}

impl Files {
    pub fn new(given: Arc<BTreeMap<String, Arc<str>>>) -> Self {
        Self { given, ..Self::default() }
    }

    pub fn written(&self) -> Vec<(String, String)> {
        self.written.iter().map(|(name, text)| (name.clone(), text.to_string())).collect()
    }

    pub fn read(&self, name: &str) -> Result<Arc<str>> {
        let name = plain(name)?;
        let written = self.written.get(&name).map(|text| text.as_str().into());
        written
            .or_else(|| self.given.get(&name).cloned())
            .ok_or_else(|| Diagnostic::warning(format!("there is no file `{name}`")).suggest(&name, self.given.keys()))
    }

    pub fn table(&mut self, name: &str) -> Result<Arc<Table>> {
        let name = plain(name)?;
        if let Some(table) = self.tables.get(&name) {
            return Ok(table.clone());
        }
        let table = Arc::new(Table::new(self.read(&name)?));
        self.tables.insert(name, table.clone());
        Ok(table)
    }

    /// Writes all of the text or none. There is no text where a value was too large to spell.
    pub fn write(&mut self, name: &str, text: Option<&str>, append: bool) -> Result<()> {
        let name = plain(name)?;
        let refuse = |cause: String| Diagnostic::warning(format!("cannot write to `{name}`: {cause}"));
        let text = text.ok_or_else(|| refuse("the value is too large, or nested too deeply".into()))?;
        let old = self.written.get(&name).map(|old| old.len());
        let given = self.given.get(&name).filter(|_| append && old.is_none()).map_or("", |text| text);
        let bytes = self.bytes + given.len() + text.len() - old.filter(|_| !append).unwrap_or(0);
        if bytes > MOST_BYTES {
            return Err(refuse(format!("a controller's files may hold {} MiB together", MOST_BYTES >> 20)));
        }
        if old.is_none() {
            if self.written.len() == MOST_FILES {
                return Err(refuse(format!("a controller may write {MOST_FILES} files")));
            }
            let is_in = |inner: &str, outer: &str| inner.strip_prefix(outer).is_some_and(|rest| rest.starts_with('/'));
            if let Some(other) = self.written.keys().find(|other| is_in(other, &name) || is_in(&name, other)) {
                return Err(refuse(format!("with `{other}`, one name would be both a file and a folder")));
            }
        }
        self.bytes = bytes;
        self.tables.remove(&name);
        let file = self.written.entry(name).or_insert_with(|| Arc::new(given.to_owned()));
        if append {
            Arc::make_mut(file).push_str(text);
        } else {
            *file = Arc::new(text.to_owned());
        }
        Ok(())
    }
}

/// The name with `/` between its parts and without `.` or `..`, if it stays in the folder on every system.
fn plain(name: &str) -> Result<String> {
    let refuse = |cause: &str| {
        let name: String = name.chars().take(LONGEST_NAME).collect();
        Diagnostic::warning(format!("the file name `{name}` {cause}"))
            .hint("put the file in the project, and give its path from the controller's folder")
    };
    if name.starts_with(['/', '\\']) || name.contains(':') {
        return Err(refuse("leads out of the folder"));
    }
    let mut parts = Vec::new();
    for part in name.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop().ok_or_else(|| refuse("leads out of the folder"))?,
            _ if part.ends_with(['.', ' ']) || part.contains(|it: char| it.is_control() || "<>\"|?*".contains(it)) => {
                return Err(refuse("has characters that some systems do not allow"));
            }
            _ => parts.push(part),
        }
    }
    match parts.join("/") {
        plain if plain.is_empty() => Err(refuse("names no file")),
        plain if plain.len() > LONGEST_NAME => Err(refuse("is too long")),
        plain => Ok(plain),
    }
}
