//! Dotted paths. `plant.tank.level` is the variable `level` of the node `tank` in the group `plant`.

/// The path of the enclosing group, which is empty at the top.
pub fn parent(path: &str) -> &str {
    path.rsplit_once('.').map_or("", |(parent, _)| parent)
}

pub fn leaf(path: &str) -> &str {
    path.rsplit_once('.').map_or(path, |(_, leaf)| leaf)
}

pub fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}.{name}") }
}

/// The rest of `path`, if it lies strictly inside `ancestor`.
pub fn inside<'a>(path: &'a str, ancestor: &str) -> Option<&'a str> {
    if ancestor.is_empty() { Some(path) } else { path.strip_prefix(ancestor)?.strip_prefix('.') }
}

/// Whether `path` is `ancestor` or lies inside it.
pub fn is_within(path: &str, ancestor: &str) -> bool {
    path == ancestor || inside(path, ancestor).is_some()
}

/// What `path` is called once `old` is called `new`, if that changes it.
pub fn moved(path: &str, old: &str, new: &str) -> Option<String> {
    if path == old { Some(new.to_owned()) } else { inside(path, old).map(|rest| join(new, rest)) }
}

/// Names of nodes and groups become parts of paths and of CSV headers, so they are plain words.
pub fn validate(name: &str) -> Result<(), String> {
    if name.is_empty() {
        Err("a name cannot be empty".into())
    } else if name.chars().all(is_word_character) {
        Ok(())
    } else {
        Err(format!("`{name}` cannot be a name: use letters, digits, `_` and `-`"))
    }
}

/// A valid name that resembles `text`.
pub fn from_text(text: &str) -> String {
    let name: String = text.chars().map(|c| if is_word_character(c) { c } else { '_' }).collect();
    if name.is_empty() { "node".into() } else { name }
}

/// `wish`, or else the same with the lowest free number at its end.
pub fn unused(wish: &str, taken: impl Fn(&str) -> bool) -> String {
    let stem = wish.trim_end_matches(|c: char| c.is_ascii_digit());
    let (mut name, mut number) = (wish.to_owned(), 1);
    while taken(&name) {
        number += 1;
        name = format!("{stem}{number}");
    }
    name
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '-'
}
