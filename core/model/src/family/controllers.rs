//! The files of a controller: those that define the classes that it mentions, and those that go with a system.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::{Outline, common_folder, is_inside, join, parent};
use crate::{Kind, format};

/// Crescendo's folder for the controller. The link file lies beside it, in `configuration`.
pub const CRESCENDO_FOLDER: &str = "model_de";
const WORLD: &str = "World";
const DATA: [&str; 3] = ["csv", "txt", "dat"];
/// A lone file may lie in a folder with anything else, and links can make folders endless.
const DEEPEST: usize = 8;
const MOST_ENTRIES: usize = 20_000;

type List<'a> = &'a dyn Fn(&str) -> Vec<String>;

#[derive(Default)]
pub(super) struct Family {
    pub files: BTreeSet<String>,
    /// The folder that the names of its data files are relative to.
    pub home: String,
}

fn has_extension(file: &str, wanted: &[&str]) -> bool {
    file.rsplit_once('.').is_some_and(|(_, found)| wanted.iter().any(|it| it.eq_ignore_ascii_case(found)))
}

/// The files in and below a folder, the nearest first. What is hidden, and other projects, are passed over.
pub fn files_below(folder: &str, list: List<'_>) -> Vec<String> {
    let (mut files, mut open, mut entries) = (Vec::new(), VecDeque::from([(folder.to_owned(), 0)]), 0);
    while let Some((path, depth)) = open.pop_front() {
        let mut names = list(&path);
        names.sort();
        if names.is_empty() && depth > 0 {
            files.push(path);
        } else if depth == 0 || (depth < DEEPEST && names.iter().all(|name| name != format::FILE)) {
            names.retain(|name| !name.starts_with('.'));
            names.truncate(MOST_ENTRIES - entries);
            entries += names.len();
            open.extend(names.iter().map(|name| (join(&path, name), depth + 1)));
        }
    }
    files
}

fn depth(folder: &str) -> usize {
    folder.split('/').filter(|name| !name.is_empty()).count()
}

/// How many folders lead up from one file, and then down to the other.
fn distance(from: &str, to: &str) -> (usize, usize) {
    let shared = depth(common_folder(parent(from), parent(to)));
    (depth(parent(from)) - shared, depth(parent(to)) - shared)
}

fn crescendo_folder(file: &str) -> Option<&str> {
    let mut folders = std::iter::successors(Some(parent(file)), |folder| (!folder.is_empty()).then(|| parent(folder)));
    folders.find(|folder| folder.rsplit('/').next() == Some(CRESCENDO_FOLDER))
}

struct Search<'a> {
    own: &'a str,
    outlines: BTreeMap<&'a str, Outline>,
    /// The files that define each class.
    definers: BTreeMap<String, Vec<&'a str>>,
    systems: Vec<&'a str>,
}

/// `more` are files that belong to it, mentioned or not, and `launch` is what its nodes give as their classes.
pub(super) fn family(
    file: &str,
    (more, launch): (Vec<&str>, Outline),
    list: List<'_>,
    text: &mut dyn FnMut(&str) -> Option<Arc<str>>,
) -> Family {
    let scope = if is_inside(file) { "" } else { crescendo_folder(file).unwrap_or(parent(file)) };
    let all = files_below(scope, list);
    let sources = all.iter().map(String::as_str).filter(|path| Kind::of_file(path) == Some(Kind::Controller));
    let mut search = Search { own: file, outlines: BTreeMap::new(), definers: BTreeMap::new(), systems: Vec::new() };
    for path in sources.chain([file]).chain(more.iter().copied()).collect::<BTreeSet<_>>() {
        // A file that cannot be read is taken to define the class that it is named after, so that it is reported.
        let stem = || path.rsplit('/').next().and_then(|name| name.split('.').next()).map(str::to_owned);
        let unread = || Outline { classes: Vec::from_iter(stem()), ..Outline::default() };
        let outline = text(path).map_or_else(unread, |text| Outline::of(&text));
        outline.classes.iter().for_each(|class| search.definers.entry(class.clone()).or_default().push(path));
        search.systems.extend(outline.system.as_ref().map(|_| path));
        search.outlines.insert(path, outline);
    }
    let seeds: Vec<_> = [file].into_iter().chain(more).collect();
    let mut classes = Vec::from_iter(launch.mentions);
    let mut sources = search.sources(&seeds, &classes, None);
    let system = [file].iter().chain(&sources).copied().find(|path| search.outlines[path].system.is_some());
    if system.is_some() {
        classes.push(WORLD.into());
        sources = search.sources(&seeds, &classes, system);
    }
    let is_world = |path: &&&str| system.is_some() && search.outlines[**path].classes.iter().any(|it| it == WORLD);
    let (main, world) = (system.unwrap_or(file), sources.iter().find(is_world).copied());
    let home = crescendo_folder(main).unwrap_or_else(|| common_folder(parent(main), parent(world.unwrap_or(main))));
    let prefix = join(home, "");
    let at_home = || all.iter().filter_map(|path| Some((path, path.strip_prefix(&prefix)?)));

    let mut files = BTreeSet::new();
    if system.is_some() {
        let has = |folder: &str, name: &str| list(folder).iter().any(|it| it == name).then(|| join(folder, name));
        let folders = [home.to_owned(), join(crescendo_folder(main).map_or(home, parent), "configuration")];
        if let Some(link) = folders.iter().find_map(|folder| has(folder, "vdm.link")) {
            files.extend(has(parent(&link), "contract.csc").into_iter().chain([link]));
        }
    }
    if sources.iter().any(|path| search.outlines[path].takes_architecture) {
        let is_architecture = |path: &&String| has_extension(path, &["arch"]) && !search.is_anothers(path, system);
        files.extend(at_home().map(|(path, _)| path).filter(is_architecture).cloned());
    }
    // A link or an architecture may name classes that no source does.
    if !files.is_empty() {
        classes.extend(files.iter().filter_map(|path| text(path)).flat_map(|text| Outline::of(&text).mentions));
        sources = search.sources(&seeds, &classes, system);
    }
    let outlines = || sources.iter().map(|path| &search.outlines[path]);
    if outlines().any(|it| it.reads_files) {
        let strings = outlines().flat_map(|it| &it.strings).chain(&launch.strings);
        let named: BTreeSet<_> = strings.map(|it| it.trim_start_matches("./")).collect();
        let is_data = |local: &str| named.contains(local) || (!local.contains('/') && has_extension(local, &DATA));
        let is_data = |local: &str| is_data(local) && Kind::of_file(local).is_none() && local != format::FILE;
        files.extend(at_home().filter(|(_, local)| is_data(local)).map(|(path, _)| path.clone()));
    }
    files.extend(sources.into_iter().map(str::to_owned));
    Family { files, home: home.to_owned() }
}

impl<'a> Search<'a> {
    /// Whether a file lies with another system, or is the world of another.
    fn is_anothers(&self, path: &str, system: Option<&str>) -> bool {
        let Some(system) = system else { return false };
        let nearness = |other: &str| depth(common_folder(parent(path), parent(other)));
        let world = self.outlines.get(path).filter(|outline| outline.classes == [WORLD]);
        let is_named = |system: &str| {
            world.zip(self.outlines[system].system.as_ref()).is_some_and(|(world, name)| world.mentions.contains(name))
        };
        self.systems.iter().any(|other| nearness(other) > nearness(system) || (is_named(other) && !is_named(system)))
    }

    /// Of several files that define a class and are equally near, all are taken, and the compiler reports the tie.
    fn sources(&self, seeds: &[&'a str], classes: &[String], system: Option<&str>) -> BTreeSet<&'a str> {
        let (mut files, mut known, mut found) = (BTreeSet::new(), BTreeSet::new(), seeds.to_vec());
        let mut wanted: VecDeque<_> = classes.iter().map(String::as_str).collect();
        loop {
            for outline in found.into_iter().filter(|path| files.insert(*path)).map(|path| &self.outlines[path]) {
                known.extend(outline.classes.iter().map(String::as_str));
                wanted.extend(outline.mentions.iter().map(String::as_str));
            }
            let Some(class) = wanted.pop_front() else { return files };
            found = self.definers.get(class).filter(|_| known.insert(class)).cloned().unwrap_or_default();
            found.retain(|path| !self.is_anothers(path, system));
            let least = found.iter().map(|path| distance(self.own, path)).min();
            found.retain(|path| Some(distance(self.own, path)) == least);
        }
    }
}
