"""Van der Pol's oscillator and the bouncing ball of tests/bench/models, in each peer's own terms.

Whatever can be done once for many runs (loading, compiling, building a diagram) is done before the clock starts.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
import pathsim
import pathsim.blocks
import pathsim.events
import pathsim.solvers
import rumoca
from numpy.typing import NDArray
from scipy.integrate import odeint, solve_ivp

Vector = NDArray[np.float64]
# The times of the rows, and the position at each.
Rows = tuple[Vector, Vector]

MODELS = Path(__file__).parents[1] / "bench" / "models"
INTERVALS = 500
GRAVITY = 9.81
RESTITUTION = 0.9


@dataclass(frozen=True)
class Problem:
    name: str
    fmu: str
    fmu_settings: dict[str, float]
    position: str
    stop: float
    start: tuple[float, float]
    rates: Callable[[float, Vector], tuple[float, float]]
    bounces: bool

    @property
    def times(self) -> Vector:
        return np.linspace(0.0, self.stop, INTERVALS + 1)


@dataclass(frozen=True)
class Method:
    tool: str
    name: str
    # From a tolerance to a run that is ready to start.
    prepare: Callable[[float], Callable[[], Rows]]
    # The part of each run that is compilation, in seconds.
    compilation: float = 0.0


def oscillate(_: float, states: Vector) -> tuple[float, float]:
    # Python's own numbers are several times faster than NumPy's scalars.
    x, v = states.tolist()
    return v, (1.0 - x * x) * v - x


def fall(_: float, states: Vector) -> tuple[float, float]:
    return states[1], -GRAVITY


VAN_DER_POL = Problem("VanDerPol", "VanDerPol", {}, "x", 100.0, (2.0, 0.0), oscillate, bounces=False)
BALL = Problem("Ball", "BouncingBall", {"e": RESTITUTION}, "h", 8.0, (1.0, 0.0), fall, bounces=True)


class Impact:
    terminal = True
    direction = -1

    def __call__(self, _: float, states: Vector) -> Any:
        return states[0]


def run_solve_ivp(problem: Problem, method: str, tolerance: float) -> Rows:
    options = {"method": method, "rtol": tolerance, "atol": tolerance, "events": Impact() if problem.bounces else None}
    now, states, times, positions = 0.0, problem.start, problem.times, []
    while True:
        found = solve_ivp(problem.rates, (now, problem.stop), states, t_eval=times[times >= now], **options)
        positions.append(found.y[0] if len(found.t) else [])
        if found.status != 1:
            return times, np.concatenate(positions)
        # Just above the floor, as in the Reference FMU, or the same impact would be found again.
        now, states = found.t_events[0][0], (1e-12, -RESTITUTION * found.y_events[0][0][1])


def run_odeint(problem: Problem, tolerance: float) -> Rows:
    times = problem.times
    return times, odeint(problem.rates, problem.start, times, rtol=tolerance, atol=tolerance, tfirst=True)[:, 0]


def scipy_methods(problem: Problem) -> Iterator[Method]:
    def ready(run: Callable[[float], Rows]) -> Callable[[float], Callable[[], Rows]]:
        return lambda tolerance: partial(run, tolerance)

    for method in ["RK23", "RK45", "DOP853", "LSODA"] if problem.bounces else ["RK45", "DOP853", "LSODA"]:
        yield Method("SciPy", method, ready(partial(run_solve_ivp, problem, method)))
    if not problem.bounces:
        yield Method("SciPy", "odeint", ready(partial(run_odeint, problem)))


def fmpy_method(problem: Problem, fmus: Path, scratch: Path) -> Method:
    folder = fmpy.extract(fmus / f"{problem.fmu}.fmu", scratch / problem.fmu)
    description = fmpy.read_model_description(folder, validate=False)
    instance = fmpy.instantiate_fmu(folder, description, "ModelExchange")

    def prepare(tolerance: float) -> Callable[[], Rows]:
        def run() -> Rows:
            found = fmpy.simulate_fmu(
                folder,
                validate=False,
                fmi_type="ModelExchange",
                stop_time=problem.stop,
                relative_tolerance=tolerance,
                output_interval=problem.stop / INTERVALS,
                start_values=problem.fmu_settings,
                model_description=description,
                fmu_instance=instance,
            )
            return found["time"], found[found.dtype.names[1]]

        instance.reset()
        return run

    return Method("FMPy", "CVode", prepare)


def prepare_pathsim(problem: Problem, solver: str, tolerance: float) -> Callable[[], Rows]:
    """It has no dense output, and rows on a grid would cut its steps, so it records its own steps."""
    plant = pathsim.blocks.ODE(lambda x, _, t: np.array(problem.rates(t, x)), np.array(problem.start))
    scope = pathsim.blocks.Scope()

    def bounce(_: float) -> None:
        height, speed = plant.engine.state
        plant.engine.state = np.array([abs(height), RESTITUTION * abs(speed)])

    impact = pathsim.events.ZeroCrossingDown(lambda _: plant.engine.state[0], bounce, tolerance)
    simulation = pathsim.Simulation(
        [plant, scope],
        [pathsim.Connection(plant[0], scope[0]), pathsim.Connection(plant[1], scope[1])],
        [impact] if problem.bounces else [],
        dt_max=problem.stop / 50 if problem.bounces else None,
        Solver=getattr(pathsim.solvers, solver),
        log=False,
        tolerance_lte_rel=tolerance,
        tolerance_lte_abs=tolerance,
    )

    def run() -> Rows:
        simulation.run(problem.stop)
        times, values = scope.read()
        return times[times <= problem.stop], values[0][times <= problem.stop]

    return run


def rumoca_method(problem: Problem, solver: str) -> Method:
    """It compiles again in each run, so the time of a run that ends at once is taken off."""
    model = rumoca.Session().load(MODELS / f"{problem.name}.mo", model=problem.name)

    def run(tolerance: float, stop: float) -> Rows:
        config = rumoca.SimConfig(solver=solver, rtol=tolerance, atol=tolerance)
        found = model.simulate(stop, dt=min(stop, problem.stop / INTERVALS), config=config)
        return found.time, found[problem.position]

    compilation = min(seconds(partial(run, 1e-3, 1e-6)) for _ in range(20))
    return Method("rumoca", solver, lambda tolerance: partial(run, tolerance, problem.stop), compilation)


def seconds(run: Callable[[], object]) -> float:
    start = time.thread_time()
    run()
    return time.thread_time() - start


def methods(problem: Problem, fmus: Path, scratch: Path) -> Iterator[Method]:
    yield from scipy_methods(problem)
    yield fmpy_method(problem, fmus, scratch)
    for solver in ["RKBS32", "RKDP54"] if problem.bounces else ["RKDP54", "RKDP87"]:
        yield Method("PathSim", solver, partial(prepare_pathsim, problem, solver))
    for solver in ["rk-like", "bdf"]:
        yield rumoca_method(problem, solver)


def exact(problem: Problem) -> Callable[[Vector], Vector]:
    """The position: in closed form for the ball, and at the tightest tolerance for the oscillator."""
    if not problem.bounces:
        options = {"method": "DOP853", "rtol": 3e-14, "atol": 1e-15, "dense_output": True}
        solution = solve_ivp(problem.rates, (0.0, problem.stop), problem.start, **options).sol
        return lambda times: np.asarray(solution(times)[0])
    speeds = np.sqrt(2 * GRAVITY) * RESTITUTION ** np.arange(200)
    launches = np.cumsum([-speeds[0] / GRAVITY, *(2 * speeds[:-1] / GRAVITY)])

    def height(times: Vector) -> Vector:
        flight = np.searchsorted(launches, times) - 1
        lapse = times - launches[flight]
        return np.asarray(lapse * (speeds[flight] - GRAVITY * lapse / 2))

    return height
