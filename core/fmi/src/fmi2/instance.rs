//! One instance inside an FMU, behind safe calls that turn a bad status into an error and keep to what may follow it.

#![allow(unsafe_code, reason = "this is the boundary to the FMU's C functions")]

use std::collections::BTreeMap;
use std::ffi::{CString, c_int};
use std::ptr;
use std::sync::Arc;

use lockstep_model::{Diagnostic, Time};
use lockstep_sim::component::{Notices, Result};

use super::api::{self, Callbacks, Enquiry, Function, Functions, Getter, Handle, Setter, StateHandle, Status};
use super::batch::{Batch, Column};
use crate::binary::Library;
use crate::description::Description;
use crate::log::Log;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Instantiated,
    Initialising,
    Stepping,
    /// A step was discarded: values can be read, but it goes no further.
    Stopped,
    /// It can only be freed, or restored to a saved state.
    Failed,
}

pub enum Step {
    Complete,
    /// It asks for the end of the run, at this time if it says.
    Finished(Option<f64>),
}

/// What the FMU may keep pointers to until it is freed.
struct Lent {
    callbacks: Callbacks,
    texts: Vec<CString>,
}

/// Its raw pointers keep it on the thread that made it.
///
/// Every `unsafe` call below rests on three facts: `library` keeps the function loaded, `handle` is a live instance of
/// that library, and [`Self::prepare`] refuses once the library has failed fatally.
pub struct Instance {
    handle: Handle,
    functions: Functions,
    mode: Mode,
    /// The communication point, for messages.
    pub time: Time,
    /// Saved states by their keys.
    states: BTreeMap<u64, (StateHandle, Mode)>,
    saves: u64,
    lent: Option<Box<Lent>>,
    log: Log,
    description: Arc<Description>,
    library: Arc<Library>,
}

impl Instance {
    pub fn new(description: Arc<Description>, library: Arc<Library>, name: &str, time: Time) -> Result<Self> {
        let name = if name.trim().is_empty() { "fmu" } else { name };
        let texts = [name, &description.token, &api::file_uri(&library.resources())];
        let texts = texts.map(|text| CString::new(text.replace('\0', "")).unwrap_or_default());
        let log = Log::open();
        let lent = Box::new(Lent { callbacks: Callbacks::new(&log), texts: texts.into() });
        let mut instance = Self {
            handle: ptr::null_mut(),
            functions: Functions::of(&library),
            mode: Mode::Instantiated,
            time,
            states: BTreeMap::new(),
            saves: 0,
            lent: None,
            log,
            description,
            library,
        };
        instance.prepare(instance.functions.free_instance)?;
        instance.prepare(instance.functions.do_step)?;
        let instantiate = instance.prepare(instance.functions.instantiate)?;
        let lent = instance.lent.insert(lent);
        let [name, token, resources] = [0, 1, 2].map(|index| lent.texts[index].as_ptr());
        // SAFETY: the texts end in zero, and they and the callbacks stay where they are until the instance is freed.
        instance.handle = unsafe { instantiate(name, api::CO_SIMULATION, token, resources, &lent.callbacks, 0, 0) };
        if instance.handle.is_null() {
            return Err(instance.failure("failed in `fmi2Instantiate`"));
        }
        Ok(instance)
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Passes on what it has logged.
    pub fn report(&self, notices: &mut Notices) {
        self.log.report(&self.description.file, |text| api::expand_names(text, &self.description), notices);
    }

    /// An error that goes on from the FMU's name, with its last messages.
    #[cold]
    pub fn failure(&self, what: &str) -> Diagnostic {
        let mut error = Diagnostic::error(format!("`{}` {what}", self.description.file)).when(self.time);
        let logged = self.log.last().into_iter().map(|text| api::expand_names(&text, &self.description));
        error.hints.extend(logged.map(|text| format!("the FMU logged: {text}")));
        if error.hints.is_empty() {
            error = error.hint("the FMU logged no reason; check its parameters and inputs, or try a smaller step");
        }
        error
    }

    /// The function, if it may be called.
    fn prepare<F>(&self, function: Function<F>) -> Result<F> {
        match function.pointer {
            Some(pointer) if !self.library.is_ruined() => {
                self.log.listen();
                Ok(pointer)
            }
            _ => Err(self.uncallable(function.name)),
        }
    }

    #[cold]
    fn uncallable(&self, name: &str) -> Diagnostic {
        let file = &self.description.file;
        if self.library.is_ruined() {
            self.failure(&format!("cannot go on with `{name}`, because one of its instances has failed fatally"))
        } else {
            Diagnostic::error(format!("the library in `{file}` lacks the function `{name}`"))
                .hint("export the model again as FMI 2.0 for Co-Simulation")
        }
    }

    fn check(&mut self, name: &str, status: Status) -> Result<()> {
        if matches!(status, api::OK | api::WARNING) { Ok(()) } else { Err(self.fail(name, status)) }
    }

    #[cold]
    fn fail(&mut self, name: &str, status: Status) -> Diagnostic {
        self.mode = Mode::Failed;
        if !matches!(status, api::DISCARD | api::ERROR) {
            self.library.ruin();
        }
        self.failure(&match status {
            api::DISCARD => format!("refused the call of `{name}`"),
            api::ERROR => format!("failed in `{name}`"),
            api::FATAL => format!("failed fatally in `{name}`"),
            api::PENDING => format!("left `{name}` pending, though asynchronous steps were not allowed"),
            _ => format!("answered `{name}` with the unknown status {status}"),
        })
    }

    fn transition(&mut self, function: Function<api::Transition>, next: Mode) -> Result<()> {
        let call = self.prepare(function)?;
        // SAFETY: see the type.
        self.check(function.name, unsafe { call(self.handle) })?;
        self.mode = next;
        Ok(())
    }

    pub fn setup_experiment(&mut self, tolerance: f64, start: f64, stop: Option<f64>) -> Result<()> {
        let function = self.functions.setup_experiment;
        let call = self.prepare(function)?;
        // SAFETY: see the type.
        let status = unsafe { call(self.handle, 1, tolerance, start, stop.is_some().into(), stop.unwrap_or(0.0)) };
        self.check(function.name, status)
    }

    pub fn enter_initialisation(&mut self) -> Result<()> {
        self.transition(self.functions.enter_initialization, Mode::Initialising)
    }

    pub fn exit_initialisation(&mut self) -> Result<()> {
        self.transition(self.functions.exit_initialization, Mode::Stepping)
    }

    pub fn read(&mut self, batch: &mut Batch) -> Result<()> {
        self.get(self.functions.get_real, &mut batch.reals)?;
        self.get(self.functions.get_integer, &mut batch.integers)?;
        self.get(self.functions.get_boolean, &mut batch.booleans)
    }

    pub fn write(&mut self, batch: &mut Batch) -> Result<()> {
        self.set(self.functions.set_real, &mut batch.reals)?;
        self.set(self.functions.set_integer, &mut batch.integers)?;
        self.set(self.functions.set_boolean, &mut batch.booleans)
    }

    pub fn write_text(&mut self, variable: usize, text: &CString) -> Result<()> {
        let (text, mut column) = (text.clone(), Column::default());
        column.push(variable, self.description.bindings[variable].address.reference, text.as_ptr());
        self.lent.as_mut().expect("it is there until the instance is dropped").texts.push(text);
        self.set(self.functions.set_string, &mut column)
    }

    fn get<T: Copy>(&mut self, function: Function<Getter<T>>, column: &mut Column<T>) -> Result<()> {
        let (references, data) = column.arrays();
        if references.is_empty() {
            return Ok(());
        }
        let call = self.prepare(function)?;
        // SAFETY: see the type; a column's arrays have the same length.
        self.check(function.name, unsafe { call(self.handle, references.as_ptr(), data.len(), data.as_mut_ptr()) })
    }

    fn set<T: Copy>(&mut self, function: Function<Setter<T>>, column: &mut Column<T>) -> Result<()> {
        let (references, data) = column.arrays();
        if references.is_empty() {
            return Ok(());
        }
        let call = self.prepare(function)?;
        // SAFETY: see the type; a column's arrays have the same length, and strings in it are held in `lent`.
        self.check(function.name, unsafe { call(self.handle, references.as_ptr(), data.len(), data.as_ptr()) })
    }

    pub fn step(&mut self, from: f64, length: f64) -> Result<Step> {
        let function = self.functions.do_step;
        let call = self.prepare(function)?;
        let never_goes_back = self.states.is_empty();
        // SAFETY: see the type.
        let status = unsafe { call(self.handle, from, length, never_goes_back.into()) };
        if status != api::DISCARD {
            return self.check(function.name, status).map(|()| Step::Complete);
        }
        self.mode = Mode::Stopped;
        if self.enquire(self.functions.boolean_status, api::TERMINATED)?.is_some_and(|terminated| terminated != 0) {
            return Ok(Step::Finished(self.enquire(self.functions.real_status, api::LAST_SUCCESSFUL_TIME)?));
        }
        Err(self.failure("could not complete its step in `fmi2DoStep`"))
    }

    /// One kind of status, if the FMU knows it.
    fn enquire<T: Default>(&mut self, function: Function<Enquiry<T>>, kind: c_int) -> Result<Option<T>> {
        if function.pointer.is_none() {
            return Ok(None);
        }
        let (call, mut answer) = (self.prepare(function)?, T::default());
        // SAFETY: see the type; `answer` outlives the call.
        match unsafe { call(self.handle, kind, &mut answer) } {
            api::DISCARD => Ok(None),
            status => self.check(function.name, status).map(|()| Some(answer)),
        }
    }

    pub fn has_state_functions(&self) -> bool {
        let Functions { get_state, set_state, free_state, .. } = self.functions;
        get_state.pointer.is_some() && set_state.pointer.is_some() && free_state.pointer.is_some()
    }

    /// Saves its state, and returns the key to it.
    pub fn save(&mut self) -> Result<u64> {
        let function = self.functions.get_state;
        let (call, mut state) = (self.prepare(function)?, ptr::null_mut());
        // SAFETY: see the type; a null state asks for a new one.
        self.check(function.name, unsafe { call(self.handle, &mut state) })?;
        self.saves += 1;
        self.states.insert(self.saves, (state, self.mode));
        Ok(self.saves)
    }

    pub fn restore(&mut self, key: u64) -> Result<()> {
        let function = self.functions.set_state;
        let (call, (state, mode)) = (self.prepare(function)?, self.states[&key]);
        // SAFETY: see the type; `states` holds only this instance's states that are not freed.
        self.check(function.name, unsafe { call(self.handle, state) })?;
        self.mode = mode;
        Ok(())
    }

    pub fn forget(&mut self, key: u64) -> Result<()> {
        let Some((mut state, _)) = self.states.remove(&key) else { return Ok(()) };
        let function = self.functions.free_state;
        let call = self.prepare(function)?;
        // SAFETY: see the type; the state has left `states`, so it is freed only once.
        self.check(function.name, unsafe { call(self.handle, &mut state) })
    }
}

impl Drop for Instance {
    /// Ends and frees it as far as its mode allows. Nobody is left to hear of a failure.
    fn drop(&mut self) {
        while let Some((&key, _)) = self.states.first_key_value() {
            self.forget(key).ok();
        }
        if matches!(self.mode, Mode::Stepping | Mode::Stopped) {
            self.transition(self.functions.terminate, Mode::Failed).ok();
        }
        if self.library.is_ruined() {
            // The instance is never freed, so neither is what it points to.
            std::mem::forget(self.lent.take());
        } else if let (false, Ok(free)) = (self.handle.is_null(), self.prepare(self.functions.free_instance)) {
            // SAFETY: see the type; this is the handle's last use.
            unsafe { free(self.handle) };
        }
    }
}
