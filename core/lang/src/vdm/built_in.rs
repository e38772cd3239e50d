//! The classes that every model can name, and what becomes of a model's own copies of them.

use std::mem::discriminant;

use include_dir::{Dir, include_dir};

use super::ast::{Body, Class, ExprKind, Member, MemberKind, StatementKind};
use super::parser::parse_tokens;
use super::sources::Sources;
use crate::Source;

static LIBRARY: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../../assets/library/Control");

/// The classes of the language itself, and those of Overture's libraries.
pub fn built_in_sources() -> [Source<'static>; 4] {
    [
        Source { file: "Lockstep/VDM/Hardware.vdmrt", text: include_str!("built_in/Hardware.vdmrt") },
        Source { file: "Lockstep/VDM/IO.vdmrt", text: include_str!("built_in/IO.vdmrt") },
        Source { file: "Lockstep/VDM/MATH.vdmrt", text: include_str!("built_in/MATH.vdmrt") },
        Source { file: "Lockstep/VDM/Ports.vdmrt", text: include_str!("built_in/Ports.vdmrt") },
    ]
}

/// The library's controllers. Each file holds one class, and is named after it.
pub fn library_sources() -> impl Iterator<Item = Source<'static>> {
    static FILES: std::sync::LazyLock<Vec<(String, &str)>> = std::sync::LazyLock::new(|| {
        let name = |file: &include_dir::File<'_>| format!("Lockstep/Control/{}", file.path().display());
        LIBRARY.files().filter_map(|file| Some((name(file), file.contents_utf8()?))).collect()
    });
    FILES.iter().map(|(file, text)| Source { file, text })
}

/// Adds the built-in classes to a model's. They replace its copies of them, and give way to classes of its own.
pub(super) fn add(classes: &mut Vec<Class>, sources: &mut Sources) {
    let parse = |source| {
        let tokens = sources.add_built_in(source);
        parse_tokens(sources, &tokens).0
    };
    let mut ours: Vec<Class> = built_in_sources().into_iter().flat_map(parse).collect();
    let mut displaced = Vec::new();
    ours.retain_mut(|built_in| {
        let name = built_in.name.text.clone();
        if classes.iter().any(|class| class.name.text == name && !is_copy(class, built_in)) {
            displaced.push(name);
            return false;
        }
        classes.extract_if(.., |class| class.name.text == name).for_each(|copy| merge(built_in, copy));
        true
    });
    let is_displaced = |name: &str| displaced.iter().any(|known| known == name);
    ours.retain(|class| class.name.text != "BUS" || !is_displaced("CPU"));
    for class in &mut ours {
        class.parents.retain(|parent| !is_displaced(&parent.text));
        if class.name.text == "Port" && displaced.iter().any(|name| name.ends_with("Port")) {
            class.members.retain(|member| member.name() != Some("create"));
        }
    }
    classes.append(&mut ours);
}

/// Overture's libraries leave their work to its interpreter, but for the ports, which only hold a value.
fn is_copy(class: &Class, built_in: &Class) -> bool {
    let is_native = |member: &Member| matches!(&member.kind, MemberKind::Routine(routine) if matches!(routine.body, Body::NotYetSpecified));
    let is_plain = |member: &Member| {
        let Some(ours) = twin(built_in, member) else { return false };
        match (&member.kind, &ours.kind) {
            (MemberKind::Routine(routine), _) => {
                let is_free = routine.specification.pre.is_none() && routine.specification.post.is_none();
                is_free && (routine.name.text == "create" || passes_a_value_on(&routine.body))
            }
            (MemberKind::Variable(variable), _) => variable.value.as_ref().is_some_and(|value| match &*value.kind {
                ExprKind::Integer(number) | ExprKind::Real(number) => *number == 0.0,
                ExprKind::Boolean(truth) => !truth,
                ExprKind::Text(text) => text.is_empty(),
                _ => false,
            }),
            _ => true,
        }
    };
    match class.name.text.as_str() {
        "CPU" | "BUS" => false,
        name if name.ends_with("Port") => !class.members.is_empty() && class.members.iter().all(is_plain),
        _ => class.members.iter().any(is_native),
    }
}

fn passes_a_value_on(body: &Body) -> bool {
    let Body::Statement(statement) = body else { return matches!(body, Body::SubclassResponsibility) };
    let value = match &*statement.kind {
        StatementKind::Assign(_, value) | StatementKind::Return(Some(value)) => value,
        StatementKind::Call(_, arguments) if arguments.len() == 1 => &arguments[0],
        _ => return false,
    };
    matches!(*value.kind, ExprKind::Name(_))
}

fn twin<'a>(class: &'a Class, member: &Member) -> Option<&'a Member> {
    let is_alike = |other: &&Member| discriminant(&other.kind) == discriminant(&member.kind);
    class.members.iter().filter(is_alike).find(|other| member.name().is_some() && other.name() == member.name())
}

/// Keeps what a copy adds. Versions of the libraries differ in whether a function is polymorphic, and calls show it.
fn merge(built_in: &mut Class, copy: Class) {
    let variables = |member: &Member| match &member.kind {
        MemberKind::Routine(routine) => routine.type_variables.len(),
        _ => 0,
    };
    let mut added = copy.members;
    added.retain(|member| twin(built_in, member).is_none_or(|ours| variables(ours) != variables(member)));
    built_in.members.retain(|ours| added.iter().all(|member| member.name() != ours.name()));
    built_in.members.append(&mut added);
}
