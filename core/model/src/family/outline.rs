//! What a VDM-RT text defines and mentions, as far as its words alone tell.

use std::collections::BTreeSet;
use std::ops::Range;

#[derive(Debug, Default)]
pub struct Outline {
    pub classes: Vec<String>,
    pub system: Option<String>,
    pub has_thread: bool,
    /// The names that may be those of classes.
    pub(super) mentions: BTreeSet<String>,
    pub(super) strings: BTreeSet<String>,
    pub(super) reads_files: bool,
    pub(super) takes_architecture: bool,
}

impl Outline {
    pub fn mentions(&self, class: &str) -> bool {
        self.mentions.contains(class)
    }

    pub fn of(text: &str) -> Self {
        let words: Vec<_> = model_parts(text).into_iter().flat_map(|part| words(&text[part])).collect();
        let (mut outline, mut types) = (Self::default(), BTreeSet::new());
        for (index, &word) in words.iter().enumerate() {
            let before = index.checked_sub(1).map_or("", |before| words[before]);
            let after = words.get(index + 1).copied().unwrap_or_default();
            if let Some(string) = word.strip_prefix('"') {
                outline.strings.insert(string.trim_end_matches('"').replace("\\\\", "/"));
            }
            if !word.starts_with(char::is_alphabetic) {
                continue;
            }
            outline.has_thread |= word == "thread";
            outline.reads_files |= ["freadval", "flinecount"].contains(&word);
            let class = ["mk_", "is_", "obj_"].iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(word);
            match (before, after) {
                ("class" | "system", _) => {
                    outline.classes.push(word.to_owned());
                    outline.system = outline.system.take().or((before == "system").then(|| word.to_owned()));
                }
                ("new", _) | (_, "`") => _ = outline.mentions.insert(class.to_owned()),
                (";" | "types" | "values" | "public" | "protected" | "private", "=" | "::") => _ = types.insert(word),
                ("." | "`" | "<", _) | (_, ":" | "(") => {}
                _ if types.contains(word) => {}
                _ => _ = outline.mentions.insert(word.to_owned()),
            }
        }
        // A copy of the library only defines the means to read.
        outline.reads_files &= !outline.classes.iter().all(|class| ["IO", "CSV"].contains(&class.as_str()));
        outline.takes_architecture = text.contains("## Architecture ##") || text.contains("## Deployment ##");
        outline
    }
}

/// Names, strings and symbols, without comments.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start();
            let first = rest.chars().next()?;
            let length = match first {
                '-' if rest.starts_with("--") => rest.find('\n').unwrap_or(rest.len()),
                '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
                ':' if rest.starts_with("::") || rest.starts_with(":=") => 2,
                '\'' if rest.starts_with("'\"'") => 3,
                '"' => {
                    let mut escaped = false;
                    let ends = |next| {
                        let ends = next == '\n' || (next == '"' && !escaped);
                        escaped = next == '\\' && !escaped;
                        ends
                    };
                    rest[1..].find(ends).map_or(rest.len(), |end| end + 2)
                }
                _ if first.is_alphanumeric() => {
                    rest.find(|next: char| !next.is_alphanumeric() && !"_'".contains(next)).unwrap_or(rest.len())
                }
                _ => first.len_utf8(),
            };
            let word;
            (word, rest) = rest.split_at(length);
            if !word.starts_with("--") && !word.starts_with("/*") {
                return Some(word);
            }
        }
    })
}

/// The whole text or, in a literate file, what lies in its `vdm_al` environments.
pub fn model_parts(source: &str) -> Vec<Range<usize>> {
    let (mut parts, mut open, mut offset) = (Vec::new(), None, 0);
    for line in source.split_inclusive('\n') {
        let begins = line.trim_start().starts_with("\\begin{vdm_al}");
        if begins || line.trim_start().starts_with("\\end{vdm_al}") {
            parts.extend(open.map(|start| start..offset));
            open = begins.then_some(offset + line.len());
        }
        offset += line.len();
    }
    parts.extend(open.or(parts.is_empty().then_some(0)).map(|start| start..source.len()));
    parts
}
