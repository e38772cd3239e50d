//! The integrator on equations written in Rust, which count what is asked of them.

use lockstep_model::Solver;
use lockstep_sim::component::Setup;
use lockstep_sim::equations::solver::{Dynamics, Halt, Instant, Integrator};

use crate::stiff::solve;
use crate::{assert_near, seconds, setup};

type Function = fn(f64, &[f64], &mut [f64]);

/// Its Jacobians are dense, and row by row.
struct Equations {
    rates: Function,
    jacobian: Function,
    invariants: Option<(Function, Function)>,
    longest_step: f64,
    pattern: (Vec<usize>, Vec<usize>),
    evaluations: usize,
    /// The time of each Jacobian.
    linearised: Vec<f64>,
}

impl Dynamics for Equations {
    type Fault = ();

    fn rates(&mut self, at: Instant, states: &[f64], rates: &mut [f64]) -> Result<(), ()> {
        self.evaluations += 1;
        (self.rates)(at.seconds(), states, rates);
        Ok(())
    }

    fn pattern(&self) -> (&[usize], &[usize]) {
        (&self.pattern.0, &self.pattern.1)
    }

    fn jacobian(&mut self, at: Instant, states: &[f64], values: &mut [f64]) -> Result<(), ()> {
        self.linearised.push(at.seconds());
        let (size, mut rows) = (states.len(), values.to_vec());
        (self.jacobian)(at.seconds(), states, &mut rows);
        values.iter_mut().enumerate().for_each(|(entry, value)| *value = rows[entry % size * size + entry / size]);
        Ok(())
    }

    fn invariant_count(&self) -> usize {
        self.invariants.map_or(0, |_| 2)
    }

    fn invariants(&mut self, at: Instant, states: &[f64], out: &mut [f64]) -> Result<(), ()> {
        self.invariants.map(|(invariants, _)| invariants(at.seconds(), states, out)).ok_or(())
    }

    fn invariant_jacobian(&mut self, at: Instant, states: &[f64], out: &mut [f64]) -> Result<(), ()> {
        self.invariants.map(|(_, jacobian)| jacobian(at.seconds(), states, out)).ok_or(())
    }

    fn longest_step(&self) -> f64 {
        self.longest_step
    }
}

impl Equations {
    fn new(size: usize, rates: Function, jacobian: Function) -> Self {
        let pattern = ((0..=size).map(|it| it * size).collect(), (0..size * size).map(|it| it % size).collect());
        let (invariants, evaluations, linearised) = Default::default();
        Self { rates, jacobian, invariants, longest_step: f64::INFINITY, pattern, evaluations, linearised }
    }

    fn start(&mut self, states: &[f64], stop: f64, solver: Solver, tolerance: f64) -> Integrator {
        let mut integrator =
            Integrator::new(self, vec![1.0; states.len()], &Setup { solver, tolerance, ..setup(stop) });
        integrator.states().copy_from_slice(states);
        integrator.restart(self, Instant::default()).unwrap();
        integrator
    }

    /// Gives the number of steps.
    fn until(&mut self, integrator: &mut Integrator, stop: f64) -> usize {
        let mut step = || (integrator.position().tick < seconds(stop)).then(|| integrator.explore(self, seconds(stop)));
        std::iter::from_fn(&mut step).map(Result::unwrap).count()
    }
}

#[test]
fn both_methods_are_of_order_five_and_their_curves_of_order_four() {
    // The solution is `(exp(sin(t)), 1/(1 + t))`.
    let rates: Function = |t, y, f| f.copy_from_slice(&[y[0] * y[1] * (1.0 + t) * t.cos(), -y[1] * y[1]]);
    let jacobian: Function = |t, y, j| {
        let factor = (1.0 + t) * t.cos();
        j.copy_from_slice(&[y[1] * factor, y[0] * factor, 0.0, -2.0 * y[1]]);
    };
    let exact = |t: f64| [t.sin().exp(), 1.0 / (1.0 + t)];
    let error = |t: f64, states: &[f64]| (states[0] - exact(t)[0]).hypot(states[1] - exact(t)[1]);
    for solver in [Solver::Explicit, Solver::Stiff] {
        // The local errors of one step, which are of one order more. No step is refused at this tolerance.
        let errors = [0.02, 0.01].map(|step| {
            let mut equations = Equations::new(2, rates, jacobian);
            let mut integrator = equations.start(&exact(0.0), 100.0, solver, 1e3);
            equations.until(&mut integrator, 0.5);
            integrator.states().copy_from_slice(&exact(0.5));
            integrator.restart(&mut equations, seconds(0.5).into()).unwrap();
            assert_eq!(equations.until(&mut integrator, 0.5 + step), 1);
            let within = 0.5 + 0.3 * step;
            let curve = error(within, integrator.interpolate(&mut equations, seconds(within)).unwrap());
            [error(0.5 + step, integrator.states()), curve]
        });
        assert_near((errors[0][0] / errors[1][0]).log2(), 6.0, 0.3);
        assert_near((errors[0][1] / errors[1][1]).log2(), 5.0, 0.3);
    }
}

#[test]
fn a_compiled_model_gives_the_bits_of_the_same_equations_in_rust() {
    let rates: Function = |t, y, f| f.copy_from_slice(&[y[1], (1.0 - y[0] * y[0]) * y[1] - y[0] + t]);
    let mut equations = Equations::new(2, rates, |_, _, _| ());
    let mut integrator = equations.start(&[2.0, 0.0], 3.0, Solver::Explicit, 1e-6);
    equations.until(&mut integrator, 3.0);
    let body = "Real x(start = 2), v; equation der(x) = v; der(v) = (1 - x*x)*v - x + time;";
    let run = solve(body, 3.0, Solver::Explicit, 1e-6).unwrap();
    assert_eq!(integrator.states(), [run.last("x"), run.last("v")]);
}

#[test]
fn the_stiff_method_damps_an_infinitely_fast_mode_in_one_step() {
    let mut equations = Equations::new(1, |_, y, f| f[0] = -1e15 * y[0], |_, _, j| j[0] = -1e15);
    let mut integrator = equations.start(&[1.0], 100.0, Solver::Stiff, 1e3);
    assert_eq!(equations.until(&mut integrator, 1e-3), 1);
    assert_near(integrator.states()[0], 0.0, 1e-10);
}

#[test]
fn the_method_follows_the_stiffness_both_ways() {
    fn rate(t: f64) -> f64 {
        if (10.0..20.0).contains(&(t % 20.0)) { -1e7 } else { -1.0 }
    }
    let rates: Function = |t, y, f| f[0] = rate(t) * (y[0] - (3.0 * t).sin()) + 3.0 * (3.0 * t).cos();
    let mut equations = Equations::new(1, rates, |t, _, j| j[0] = rate(t));
    let mut integrator = equations.start(&[0.0], 50.0, Solver::Auto, 1e-6);
    equations.until(&mut integrator, 50.0);
    assert_near(integrator.states()[0], 150.0_f64.sin(), 1e-5);
    let stiff_within = |from: f64| equations.linearised.iter().any(|time| (from..from + 6.0).contains(time));
    assert_eq!([3.0, 13.0, 23.0, 33.0, 43.0].map(stiff_within), [false, true, false, true, false]);
    assert!(equations.evaluations < 5800, "{}", equations.evaluations);
}

#[test]
fn a_state_is_let_go_where_its_stiffness_ends() {
    for solver in [Solver::Auto, Solver::Stiff] {
        let rates: Function = |t, y, f| f[0] = t - 1.0 - 1e12 * y[0].min(0.0);
        let mut equations = Equations::new(1, rates, |_, y, j| j[0] = if y[0] < 0.0 { -1e12 } else { 0.0 });
        let mut integrator = equations.start(&[0.0], 2.9, solver, 1e-8);
        while integrator.position().tick < seconds(2.9) {
            integrator.explore(&mut equations, seconds(2.9)).unwrap();
            let exact = (integrator.position().seconds() - 1.0).max(0.0).powi(2) / 2.0;
            assert_near(integrator.states()[0], exact, 1e-7);
            assert!(equations.evaluations < 3000, "{solver:?} at {:?}", integrator.position());
        }
    }
}

#[test]
fn an_oscillation_is_not_taken_for_stiffness() {
    let rates: Function = |_, y, f| f.copy_from_slice(&[y[1], -1e6 * y[0]]);
    let mut equations = Equations::new(2, rates, |_, _, j| j.copy_from_slice(&[0.0, 1.0, -1e6, 0.0]));
    let mut integrator = equations.start(&[1.0, 0.0], 1.0, Solver::Auto, 1e-6);
    let steps = equations.until(&mut integrator, 1.0);
    assert!(equations.linearised.is_empty() && steps < 5200 && equations.evaluations < 35_000);
}

#[test]
fn a_transient_in_each_period_is_met_with_a_step_that_fits() {
    for solver in [Solver::Auto, Solver::Stiff] {
        let mut equations = Equations::new(1, |_, y, f| f[0] = -1e6 * y[0], |_, _, j| j[0] = -1e6);
        let mut integrator = equations.start(&[0.0], 1.0, solver, 1e-6);
        let mut steps = 0;
        for period in 1..=100 {
            integrator.states()[0] = 0.01;
            integrator.restart(&mut equations, integrator.position()).unwrap();
            steps += equations.until(&mut integrator, f64::from(period) / 1000.0);
            assert_near(integrator.states()[0], 0.0, 3e-6);
        }
        assert!(steps < 1150 && equations.evaluations < 12_500, "{}", equations.evaluations);
    }
}

#[test]
fn no_step_is_longer_than_the_model_allows() {
    for solver in Solver::ALL {
        let mut equations = Equations { longest_step: 3e-7, ..Equations::new(1, |_, _, f| f[0] = 1.0, |_, _, _| ()) };
        let mut integrator = equations.start(&[0.0], 1.0, solver, 1e-6);
        assert!((100..=101).contains(&equations.until(&mut integrator, 3e-5)));
    }
}

/// Of length one, in Cartesian coordinates, with its constraint differentiated twice.
fn pendulum() -> Equations {
    fn pull(y: &[f64]) -> f64 {
        (y[2] * y[2] + y[3] * y[3] - y[1]) / (y[0] * y[0] + y[1] * y[1])
    }
    let rates: Function = |_, y, f| f.copy_from_slice(&[y[2], y[3], -pull(y) * y[0], -pull(y) * y[1] - 1.0]);
    let jacobian: Function = |_, y, j| {
        let (pull, square) = (pull(y), y[0] * y[0] + y[1] * y[1]);
        let slopes = [-2.0 * y[0] * pull, -1.0 - 2.0 * y[1] * pull, 2.0 * y[2], 2.0 * y[3]].map(|it| it / square);
        j[..8].copy_from_slice(&[0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
        (0..8).for_each(|it| j[8 + it] = -y[it / 4] * slopes[it % 4] - if it % 5 == 0 { pull } else { 0.0 });
    };
    let invariants: Function =
        |_, y, g| g.copy_from_slice(&[y[0] * y[0] + y[1] * y[1] - 1.0, y[0] * y[2] + y[1] * y[3]]);
    let gradients: Function = |_, y, j| j.copy_from_slice(&[2.0 * y[0], 2.0 * y[1], 0.0, 0.0, y[2], y[3], y[0], y[1]]);
    Equations { invariants: Some((invariants, gradients)), ..Equations::new(4, rates, jacobian) }
}

#[test]
fn a_pendulum_keeps_its_length_at_and_between_the_steps() {
    for solver in [Solver::Explicit, Solver::Stiff] {
        let mut pendulum = pendulum();
        let mut integrator = pendulum.start(&[1.0, 0.0, 0.0, 0.0], 2000.0, solver, 1e-4);
        while integrator.position().tick < seconds(2000.0) {
            let from = integrator.position().seconds();
            integrator.explore(&mut pendulum, seconds(2000.0)).unwrap();
            let halfway = seconds((from + integrator.position().seconds()) / 2.0);
            for y in [integrator.interpolate(&mut pendulum, halfway).unwrap().to_vec(), integrator.states().to_vec()] {
                assert_near(y[0].hypot(y[1]), 1.0, 1e-6);
                assert_near(y[0] * y[2] + y[1] * y[3], 0.0, 1e-6);
            }
        }
        // Four times the complete elliptic integral of the first kind at one half.
        let period = 4.0 * 1.854_074_677_301_372;
        let mut integrator = pendulum.start(&[1.0, 0.0, 0.0, 0.0], 100.0, solver, 1e-9);
        pendulum.until(&mut integrator, 10.25 * period);
        assert_near(integrator.states()[0], 0.0, 1e-5);
    }
}

#[test]
fn an_event_moves_the_states_that_have_reason_to() {
    let mut pendulum = pendulum();
    let mut after = |states: [f64; 4], jumped: &[usize]| {
        let mut integrator = pendulum.start(&states, 1.0, Solver::Auto, 1e-8);
        let moved = integrator.reconcile(&mut pendulum, Instant::default(), |it| jumped.contains(&it));
        moved.map(|_| integrator.states().to_vec())
    };
    for (states, jumped, expected) in [
        ([0.6, -0.8, -0.8, 0.6], &[2][..], [0.6, -0.8, -0.8, -0.6]),
        ([0.0, -1.0, 2.0, 2.0], &[2, 3], [0.0, -1.0, 2.0, 0.0]),
        ([0.8, -0.8, 0.0, 0.0], &[0], [0.8, -0.6, 0.0, 0.0]),
    ] {
        let found = after(states, jumped).unwrap();
        found.iter().zip(expected).for_each(|(&found, expected)| assert_near(found, expected, 1e-7));
    }
    assert!(matches!(after([0.0; 4], &[0, 1]), Err(Halt::Adrift(0))));
}
