//! Compiled models, kept for as long as their sources stay the same.

use std::collections::HashMap;
use std::sync::Arc;

use lockstep_fmi::Fmu;
use lockstep_lang::{Highlights, Lowered, Source, modelica, vdm};
use lockstep_model::diagnostic::has_errors;
use lockstep_model::{Content, Diagnostic, File, Implementation, Interface, Kind, Subject};
use lockstep_sim::component::Blueprint;
use lockstep_sim::controller::Controller;
use lockstep_sim::equations::EquationBlock;

/// One implementation, as far as it could be understood.
#[derive(Default)]
pub struct Compiled {
    pub interface: Interface,
    pub diagnostics: Vec<Diagnostic>,
    /// The hybrid model of an equation block, which can be joined to others.
    pub(crate) equations: Option<lockstep_ir::Model>,
    /// Present exactly when no diagnostic is an error.
    pub(crate) blueprint: Option<Arc<dyn Blueprint>>,
}

impl Compiled {
    pub fn is_sound(&self) -> bool {
        self.blueprint.is_some()
    }
}

/// A wire within a joined system: from and to a variable of one of its parts.
pub(crate) type InnerWire = ((usize, usize), (usize, usize));

struct Joined {
    parts: Vec<(String, Arc<Compiled>)>,
    wires: Vec<InnerWire>,
    blueprint: Arc<dyn Blueprint>,
}

type Key = (Kind, String, Option<String>);

#[derive(Default)]
pub struct Library {
    compiled: HashMap<Key, (Option<File>, Arc<Compiled>)>,
    joined: Vec<Joined>,
}

impl Library {
    pub(crate) fn compile(&mut self, content: &Content, implementation: &Implementation) -> Arc<Compiled> {
        let key = (implementation.kind, implementation.file.clone(), implementation.class.clone());
        let file = content.files.get(&implementation.file);
        if let Some((_, compiled)) = self.compiled.get(&key).filter(|(known, _)| known.as_ref() == file) {
            return compiled.clone();
        }
        let compiled = Arc::new(compile(implementation, file));
        self.compiled.insert(key, (file.cloned(), compiled.clone()));
        compiled
    }

    /// Equation blocks as one system, whose variables are theirs one after the other.
    pub(crate) fn join(
        &mut self,
        parts: Vec<(String, Arc<Compiled>)>,
        wires: Vec<InnerWire>,
    ) -> Result<Arc<dyn Blueprint>, Vec<Diagnostic>> {
        let is_same = |joined: &&Joined| {
            let same_part = |(a, b): (&(String, _), &(String, _))| a.0 == b.0 && Arc::ptr_eq(&a.1, &b.1);
            joined.wires == wires && joined.parts.len() == parts.len() && joined.parts.iter().zip(&parts).all(same_part)
        };
        if let Some(joined) = self.joined.iter().find(is_same) {
            return Ok(joined.blueprint.clone());
        }
        let models: Vec<_> =
            parts.iter().filter_map(|(name, part)| Some((name.as_str(), part.equations.as_ref()?))).collect();
        let blueprint: Arc<dyn Blueprint> =
            Arc::new(EquationBlock::new(&lockstep_ir::equations::join(&models, &wires, &[]))?);
        self.joined.retain(|old| !old.parts.iter().any(|old| parts.iter().any(|new| new.0 == old.0)));
        self.joined.push(Joined { parts, wires, blueprint: blueprint.clone() });
        Ok(blueprint)
    }

    /// Forgets what `content` no longer holds.
    pub(crate) fn tidy(&mut self, content: &Content) {
        self.compiled.retain(|(_, file, _), _| content.files.contains_key(file));
        self.joined.retain(|joined| joined.parts.iter().all(|(node, _)| content.project.nodes.contains_key(node)));
    }
}

fn compile(implementation: &Implementation, file: Option<&File>) -> Compiled {
    let Implementation { kind, file: name, class, .. } = implementation;
    let unreadable = |cause: &str| {
        let error = Diagnostic::error(format!("cannot read `{name}`: {cause}"))
            .hint("put the file into the project's folder, or give the node another one");
        Compiled { diagnostics: vec![error], ..Compiled::default() }
    };
    let mut compiled = match (kind, file) {
        (Kind::Equations, Some(File::Text(text))) => {
            let lowered = modelica::lower(Source { file: name, text: &text.content }, class.as_deref());
            Compiled { equations: lowered.model.clone(), ..build(lowered, EquationBlock::new) }
        }
        (Kind::Controller, Some(File::Text(text))) => {
            build(vdm::lower(Source { file: name, text: &text.content }, class.as_deref()), Controller::new)
        }
        (Kind::Fmu, Some(File::Binary(bytes))) => match Fmu::open(name, bytes.clone()) {
            Ok(fmu) => {
                let (interface, diagnostics) = (fmu.interface().clone(), fmu.problems());
                let blueprint = (!has_errors(&diagnostics)).then(|| Arc::new(fmu) as Arc<dyn Blueprint>);
                Compiled { interface, diagnostics, equations: None, blueprint }
            }
            Err(error) => Compiled { diagnostics: vec![error], ..Compiled::default() },
        },
        (_, Some(File::Unreadable(cause))) => unreadable(cause),
        (_, Some(_)) => unreadable("another node uses it as another kind of file"),
        (_, None) => unreadable("there is no such file"),
    };
    for diagnostic in compiled.diagnostics.iter_mut().filter(|diagnostic| diagnostic.span.is_none()) {
        diagnostic.subjects.push(Subject::File(name.clone()));
    }
    compiled
}

fn build<B: Blueprint + 'static>(
    Lowered { interface, model, mut diagnostics }: Lowered,
    new: fn(&lockstep_ir::Model) -> Result<B, Vec<Diagnostic>>,
) -> Compiled {
    let built = model.and_then(|model| new(&model).map_err(|errors| diagnostics.extend(errors)).ok());
    let blueprint = built.map(|built| Arc::new(built) as Arc<dyn Blueprint>);
    Compiled { interface, diagnostics, equations: None, blueprint }
}

pub fn highlight(kind: Kind, text: &str) -> Highlights {
    match kind {
        Kind::Equations => modelica::highlight(text),
        Kind::Controller => vdm::highlight(text),
        Kind::Fmu => Highlights::new(),
    }
}
