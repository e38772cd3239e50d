"""Simulates a Modelica model in rumoca and prints the result as CSV, for the tests to compare with Lockstep's."""

import argparse
import csv
import sys
from pathlib import Path

import rumoca


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="holds a model of the same name")
    parser.add_argument("variables", nargs="+")
    parser.add_argument("--stop", type=float, required=True, help="seconds")
    parser.add_argument("--interval", type=float, required=True, help="seconds between rows")
    options = parser.parse_args()

    model = rumoca.Session().load(options.file, model=options.file.stem)
    config = rumoca.SimConfig(rtol=1e-9, atol=1e-11)
    result = model.simulate(options.stop, dt=options.interval, config=config)
    columns = [result.time, *(result[name] for name in options.variables)]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["time", *options.variables])
    writer.writerows([float(value) for value in row] for row in zip(*columns, strict=True))


if __name__ == "__main__":
    main()
