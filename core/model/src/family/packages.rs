//! The files that a Modelica source needs: the package that it is stored in, and the neighbours that it mentions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{join, parent};
use crate::Kind;

pub const PACKAGE: &str = "package.mo";
/// Links can make folders endless, and no package is nested this deeply.
const DEEPEST: usize = 24;

/// The outermost package folder that `file` is stored in, or else the file itself.
pub(super) fn root<'a>(file: &'a str, list: &dyn Fn(&str) -> Vec<String>) -> &'a str {
    let is_package = |folder: &&str| !folder.is_empty() && list(folder).iter().any(|name| name == PACKAGE);
    std::iter::successors(Some(file), |&inner| Some(parent(inner)).filter(is_package)).last().unwrap_or(file)
}

/// `file` and all that it may need. A mention is any occurrence of a neighbour's name, which errs on the safe side.
pub(super) fn family(
    file: &str,
    list: &dyn Fn(&str) -> Vec<String>,
    text: &mut dyn FnMut(&str) -> Option<Arc<str>>,
) -> BTreeSet<String> {
    let root = root(file, list);
    let mut neighbours = list(parent(root));
    let (mut files, mut open) = (BTreeSet::new(), vec![(root.to_owned(), 0)]);
    while let Some((path, depth)) = open.pop() {
        if Kind::of_file(&path) != Some(Kind::Equations) && path != file {
            let inside = Some(list(&path)).filter(|it| depth < DEEPEST && it.iter().any(|name| name == PACKAGE));
            open.extend(inside.into_iter().flatten().map(|name| (join(&path, &name), depth + 1)));
        } else if files.insert(path.clone()) {
            let text = text(&path).unwrap_or_default();
            let mentioned = neighbours.extract_if(.., |name| text.contains(name.trim_end_matches(".mo")));
            open.extend(mentioned.map(|name| (join(parent(root), &name), 0)).filter(|(path, _)| path != root));
        }
    }
    files
}
