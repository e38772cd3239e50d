"""Prints the tables of docs/benchmarks.md. `tests/bench/run` installs what this needs and calls it."""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import bench_peers
from bench_interlocking import INPUTS, Interlocking
from bench_peers import BALL, VAN_DER_POL, Method, Problem, Rows, Vector

TOLERANCE = 1e-6
# The largest error of the position that a run may have, and the tolerances that are tried to get there.
ERRORS = [1e-3, 1e-6]
TOLERANCES = [10 ** (-quarter / 4) for quarter in range(8, 53)]
# The tools take turns, so that a busy spell of the machine spoils nobody's best time. A turn lasts this many seconds.
ROUNDS = 5
TURN = 0.05
# A peer's run is given up after this many seconds.
PATIENCE = 1.5


def duration(seconds: float) -> str:
    if seconds < 0.9995e-6:
        return f"{seconds * 1e9:.3g} ns"
    return f"{seconds * 1e6:.3g} µs" if seconds < 0.9995e-3 else f"{seconds * 1e3:.3g} ms"


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    line(*columns)
    line(*["---"] * len(columns))


def verdict(ratio: float, holds: bool) -> str:
    return (f"{ratio:.3g}" if ratio < 100 else f"{ratio:,.0f}") + ("" if holds else " (missed)")


def lockstep(binary: Path, *arguments: object) -> Any:
    return json.loads(subprocess.run([binary, *map(str, arguments)], check=True, stdout=subprocess.PIPE).stdout)


def rod_error(rows: Vector) -> float:
    size = rows.shape[1] - 1
    exact = np.zeros((len(rows), size))
    for angle in np.pi * np.array([1, 7]) / (size + 1):
        rate = (2 * (size + 1) * np.sin(angle / 2)) ** 2
        exact += np.outer(np.exp(-rate * rows[:, 0]), np.sin(angle * np.arange(1, size + 1)))
    return float(np.abs(rows[:, 1:] - exact).max())


def against_rust(binary: Path) -> None:
    title = f"Against hand-written Rust under the same solver, at a tolerance of {TOLERANCE:g}. Target: at most 1.5."
    heading(title, "model", "compile", "run", "by hand", "ratio")
    for name in ["VanDerPol", "Ball", "Rod"]:
        found = lockstep(binary, name, TOLERANCE)
        if not np.allclose(found["rows"], found["rows_by_hand"], rtol=0, atol=10 * TOLERANCE):
            sys.exit(f"the two versions of {name} disagree")
        ratio = found["run"] / found["by_hand"]
        line(name, *(duration(found[key]) for key in ["compile", "run", "by_hand"]), verdict(ratio, ratio <= 1.5))


def growth(binary: Path) -> None:
    heading("The rod's growth. Target: at most 15.", "states", "compile", "run", "memory", "error")
    small, large = (lockstep(binary, "Rod", TOLERANCE, size) for size in [1000, 10000])
    for found in [small, large]:
        rows = np.array(found["rows"])
        memory, error = f"{found['memory'] / 1e6:.1f} MB", f"{rod_error(rows):.1e}"
        line(f"{rows.shape[1] - 1:,}", duration(found["compile"]), duration(found["run"]), memory, error)
    ratios = [large[key] / small[key] for key in ["compile", "run", "memory"]]
    line("ratio", *(verdict(ratio, ratio <= 15) for ratio in ratios), "")


def loosest(error_at: Callable[[float], float], allowed: float) -> tuple[float, float] | None:
    """The loosest tolerance that keeps the error within bounds, and that error. It goes by decades at first."""
    for index in range(0, len(TOLERANCES), 4):
        if error_at(TOLERANCES[index]) <= allowed:
            tried = ((tolerance, error_at(tolerance)) for tolerance in TOLERANCES[max(index - 3, 0) : index + 1])
            return next(found for found in tried if found[1] <= allowed)
    return None


def give_up(*_: object) -> None:
    raise TimeoutError(f"no end after {PATIENCE} s")


def best_time(method: Method, tolerance: float) -> float:
    times: list[float] = []
    while sum(times) < TURN:
        times.append(bench_peers.seconds(method.prepare(tolerance)))
    return min(times) - method.compilation


def against_peers(binary: Path, problem: Problem, methods: list[Method], allowed: float) -> None:
    exact = bench_peers.exact(problem)

    def error(rows: Rows) -> float:
        times, positions = map(np.asarray, rows)
        complete = len(times) == len(positions) and times[-1] >= 0.97 * problem.stop
        return float(np.abs(positions - exact(times)).max()) if complete else np.inf

    def our_error(tolerance: float) -> float:
        rows = np.array(lockstep(binary, problem.name, tolerance)["rows"])
        return error((rows[:, 0], rows[:, 1]))

    def their_error(method: Method, tolerance: float) -> float:
        # At a loose tolerance a ball may come to rest early, and then bounce for ever.
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
        try:
            return error(method.prepare(tolerance)())
        except Exception as failure:
            print(f"{method.tool} {method.name} fails at {tolerance:.1e}: {failure}", file=sys.stderr)
            return np.inf
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    title = f"{problem.name} against its peers, with an error of at most {allowed:g}. Target: at least 10."
    heading(title, "tool", "method", "tolerance", "error", "run", "ratio")
    found = loosest(our_error, allowed) or sys.exit(f"Lockstep does not reach an error of {allowed:g}")
    tuned = [(it, setting) for it in methods if (setting := loosest(partial(their_error, it), allowed))]
    ours, theirs = np.inf, np.full(len(tuned), np.inf)
    for _ in range(ROUNDS):
        ours = min(ours, lockstep(binary, problem.name, found[0])["run"])
        theirs = np.minimum(theirs, [best_time(method, tolerance) for method, (tolerance, _) in tuned])

    line("Lockstep", "auto", *(f"{it:.1e}" for it in found), duration(ours), "")
    for tool in dict.fromkeys(method.tool for method in methods):
        own = [(time, it.name, setting) for time, (it, setting) in zip(theirs, tuned, strict=True) if it.tool == tool]
        if not own:
            line(tool, "none reaches this error", "", "", "", "")
            continue
        time, name, setting = min(own)
        line(tool, name, *(f"{it:.1e}" for it in setting), duration(time), verdict(time / ours, time / ours >= 10))


def controllers(binary: Path) -> None:
    title = "Controllers. Targets: at most 5 times Rust, at least 3 times faster than CPython, and no growth."
    heading(title, "model", "compile", "job", "peer's job", "ratio", "growth over 10 million jobs")

    def row(name: str, found: Any, peer: str, ratio: str) -> None:
        line(name, duration(found["compile"]), duration(found["job"]), peer, ratio, f"{found['growth'] // 1024} kB")

    found = lockstep(binary, "Filter")
    ratio = found["job"] / found["by_hand"]
    row("filter and PID", found, f"Rust, {duration(found['by_hand'])}", verdict(ratio, ratio <= 5))

    found, peer = lockstep(binary, "Interlocking"), Interlocking()
    if peer.round() != found["result"]:
        sys.exit("the two versions of the interlocking disagree")
    job = min(timeit.repeat(peer.round, timer=process_time, repeat=50, number=1)) / len(INPUTS)
    ratio = job / found["job"]
    row("interlocking", found, f"CPython, {duration(job)}", verdict(ratio, ratio >= 3))


def main() -> None:
    tables = ["rust", "growth", "peers", "controllers"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("fmus", type=Path)
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(tables)}; all by default")
    options = parser.parse_args()
    wanted = options.tables or tables
    if not set(wanted) <= set(tables):
        parser.error(f"the tables are {', '.join(tables)}")

    if "rust" in wanted:
        against_rust(options.binary)
    if "growth" in wanted:
        growth(options.binary)
    if "peers" in wanted:
        signal.signal(signal.SIGVTALRM, give_up)
        with tempfile.TemporaryDirectory() as scratch:
            for problem in [VAN_DER_POL, BALL]:
                methods = list(bench_peers.methods(problem, options.fmus, Path(scratch)))
                for allowed in ERRORS:
                    against_peers(options.binary, problem, methods, allowed)
    if "controllers" in wanted:
        controllers(options.binary)


if __name__ == "__main__":
    main()
