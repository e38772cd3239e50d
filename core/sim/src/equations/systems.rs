//! Solves the simultaneous equations of a program.

use super::bytecode::{Cause, Code, Fault, Frame, Mode, System};
use super::kernel::{Kernels, Room, SystemKernels, no_systems};
use super::outside::Outside;
use super::solver::{Equations, Failure, Newton, Shape};

/// How often a system may pick other branches before it has found the ones that agree with its solution.
const MOST_BRANCH_CHANGES: usize = 100;

/// The working memory of one system. No result depends on what is left in it.
#[derive(Clone, Debug, Default)]
pub struct Bench {
    newton: Newton,
    residuals: Room,
    slopes: Room,
}

/// One system, on one frame.
pub struct Problem<'a> {
    system: &'a System,
    kernels: &'a SystemKernels,
    frame: &'a mut Frame,
    outside: &'a mut Outside,
}

struct Evaluation<'a, 'b> {
    problem: &'a mut Problem<'b>,
    residuals: &'a mut Room,
    slopes: &'a mut Room,
    mode: Mode,
}

impl Equations for Evaluation<'_, '_> {
    type Fault = Fault;

    fn place(&mut self, unknowns: &[f64]) {
        let Problem { system, frame, .. } = self.problem;
        system.unknowns.iter().zip(unknowns).for_each(|(&slot, &value)| frame.slots[slot] = value);
    }

    fn residuals(&mut self, unknowns: &[f64], residuals: &mut [f64]) -> Result<(), Fault> {
        let Problem { kernels, frame, outside, .. } = self.problem;
        let held = self.mode == Mode::Hold;
        if held && kernels.residuals.run(self.residuals, (frame, outside), (unknowns, residuals), no_systems) {
            return Ok(());
        }
        self.place(unknowns);
        let Problem { system, frame, outside, .. } = self.problem;
        system.residuals.run(frame, outside, self.mode)?;
        residuals.copy_from_slice(&frame.slots[system.results.clone()]);
        Ok(())
    }

    fn slopes(&mut self, direction: &[f64], slopes: &mut [f64]) -> bool {
        let Problem { kernels, frame, outside, .. } = self.problem;
        let kernel = kernels.slopes.kernel.as_ref().filter(|_| self.mode == Mode::Hold);
        kernel.is_some_and(|kernel| kernel.run(self.slopes, (frame, outside), (direction, slopes), no_systems))
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        code: &'a Code,
        kernels: &'a Kernels,
        index: usize,
        frame: &'a mut Frame,
        outside: &'a mut Outside,
    ) -> Self {
        Self { system: &code.systems[index], kernels: &kernels.systems[index], frame, outside }
    }

    fn shape(&self, mode: Mode) -> Shape<'a> {
        let System { nominals, linear, inner, initial, .. } = self.system;
        let version = (self.kernels.steady && mode == Mode::Hold).then_some(self.outside.revision);
        let colouring = &self.kernels.slopes.colouring;
        Shape { nominals, colouring, linear: *linear, torn: !inner.is_empty(), roam: *initial, version }
    }

    /// Starts from the values in the frame.
    pub fn solve(&mut self, Bench { newton, residuals, slopes }: &mut Bench, mode: Mode) -> Result<(), Fault> {
        let (shape, site) = (self.shape(mode), self.system.site);
        newton.start(self.system.unknowns.iter().map(|&slot| self.frame.slots[slot]));
        newton.solve(&shape, &mut Evaluation { problem: self, residuals, slopes, mode }).map_err(
            |failure| match failure {
                Failure::Evaluation(fault) => fault,
                Failure::Singular => Fault { cause: Cause::Singular, site },
                Failure::NoConvergence => Fault { cause: Cause::NoConvergence, site },
            },
        )
    }

    /// Factors the Jacobian at the solution in the frame, and says whether it is known and regular.
    pub fn linearise(&mut self, Bench { newton, residuals, slopes }: &mut Bench) -> bool {
        let shape = self.shape(Mode::Hold);
        newton.linearise(&shape, &mut Evaluation { problem: self, residuals, slopes, mode: Mode::Hold }) == Some(true)
    }

    /// Solves, and brings the latches up to date as `mode` asks.
    pub fn run(&mut self, bench: &mut Bench, mode: Mode) -> Result<(), Fault> {
        if mode != Mode::Update {
            self.solve(bench, mode)?;
            return self.system.residuals.run(self.frame, self.outside, mode);
        }
        // This is at a mere guess, where a fault means nothing.
        let _ = self.system.residuals.run(self.frame, self.outside, Mode::Update);
        let _ = self.choose();
        for _ in 0..MOST_BRANCH_CHANGES {
            self.outside.revision += 1;
            self.solve(bench, Mode::Hold)?;
            if !self.choose()? {
                return Ok(());
            }
        }
        Err(Fault { cause: Cause::NoConsistentBranch, site: self.system.site })
    }

    /// Chooses the branches anew, and says whether any has changed.
    fn choose(&mut self) -> Result<bool, Fault> {
        let mut switched = false;
        for _ in 0..self.system.switches.sites.len() {
            self.frame.switched = false;
            self.system.switches.run(self.frame, self.outside, Mode::Update)?;
            switched |= self.frame.switched;
            if !self.frame.switched {
                break;
            }
        }
        self.frame.switched = switched;
        self.system.residuals.run(self.frame, self.outside, Mode::Update)?;
        Ok(self.frame.switched)
    }
}

impl Bench {
    /// Divides the first numbers of `vector` by the Jacobian, after [`Problem::linearise`].
    pub fn divide(&mut self, vector: &mut [f64]) {
        self.newton.divide(vector);
    }
}
