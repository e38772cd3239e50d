//! The files of a controller: adding a class, and holding on to files while their mentions come and go.

use std::collections::BTreeSet;

use lockstep_core::studio::highlight;
use lockstep_core::studio::model::family::Outline;
use lockstep_core::studio::model::{Content, Diagnostic, Kind};

use super::{Session, Wish};

fn new_class(name: &str) -> String {
    format!(
        "-- To use it from another class, declare an instance variable such as  part : {name} := new {name}();\n\
         class {name}\n\ninstance variables\n  count : nat := 0;\n\noperations\n  public next : () ==> nat\n  \
         next() == (count := count + 1; return count);\n\nend {name}\n"
    )
}

impl Session {
    /// Gives a controller a further file with one class, which belongs to it even before it is mentioned.
    pub fn add_class(&mut self, node: &str, name: &str) {
        let Some(own) = self.project().implementation(node, self.variant()).map(|it| it.file.clone()) else { return };
        let (name, content) = (name.trim_end_matches(".vdmrt"), self.content());
        let file = format!("{}{name}.vdmrt", &own[..own.rfind('/').map_or(0, |slash| slash + 1)]);
        let is_word = name.starts_with(char::is_alphabetic) && name.chars().all(|it| it.is_alphanumeric() || it == '_');
        let defines =
            |file: &String| content.text(file).is_some_and(|it| Outline::of(it).classes.contains(&name.into()));
        let refusal = if !is_word || !highlight(Kind::Controller, name).is_empty() {
            Some((format!("`{name}` cannot name a class"), "use letters, digits and `_`, and no word of the language"))
        } else if let Some(other) = content.family(&own).into_iter().find(defines) {
            Some((format!("`{other}` has a class `{name}` already"), "choose another name"))
        } else {
            let hint = "choose another name, or mention that file's class in the controller to use it";
            content
                .has_file_like(&file, &|file| self.is_on_disk(file))
                .then(|| (format!("`{file}` exists already"), hint))
        };
        if let Some((cause, hint)) = refusal {
            return self.tell(Diagnostic::error(cause).hint(hint));
        }
        self.edit("Add class", |content| {
            content.set_text(&file, &new_class(name));
            content.companions.entry(own).or_default().insert(file.clone());
        });
        self.wishes.push(Wish::ShowSource { file, place: None });
    }

    /// Lets go of a file that a controller holds without mentioning it. What has been saved of it stays on disk.
    pub fn leave_out(&mut self, own: &str, file: &str) {
        self.edit("Leave file out", |content| content.companions.get_mut(own).map(|files| files.remove(file)));
        if self.content.family(own).contains(file) {
            let why = Diagnostic::warning(format!("`{file}` stays, since the controller uses a class in it"));
            self.tell(why.hint("it goes when nothing mentions its classes"));
        }
    }

    /// For each controller, the files that an edit of `edited` must not take out of the project, as a half-typed name
    /// would: that one, and those with unsaved work.
    pub(super) fn files_to_hold(&self, edited: &str) -> Vec<(String, BTreeSet<String>)> {
        let saved = self.store.as_ref().and_then(|store| store.saved());
        let is_unsaved = |file: &String| saved.is_none_or(|it| it.files.get(file) != self.content.files.get(file));
        let controllers = self.project().implementations().filter(|it| it.kind == Kind::Controller);
        let owns: BTreeSet<_> = controllers.filter(|it| !it.is_library_part()).map(|it| &it.file).collect();
        let families = owns.into_iter().map(|own| (own.clone(), self.content.family(own)));
        let mut families: Vec<_> = families.filter(|(_, files)| files.len() > 1 && files.contains(edited)).collect();
        families.iter_mut().for_each(|(_, files)| files.retain(|file| file == edited || is_unsaved(file)));
        families
    }
}

pub(super) fn hold(content: &mut Content, files: Vec<(String, BTreeSet<String>)>) {
    for (own, wanted) in files {
        let lost = &wanted - &content.family(&own);
        if !lost.is_empty() {
            content.companions.entry(own).or_default().extend(lost);
        }
    }
}
