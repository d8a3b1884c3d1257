"""Time prvem against its peers, and say which performance targets are met.

Writes benchmark.csv, with a row for each run, benchmark.md and accuracy.png. The first two are
rewritten after every measurement, so an interrupted run keeps what it has. The exit code is 1 if a
run fails; a missed target is only reported. The peers come with:
python -m pip install -e '.[benchmarks]'
"""

import argparse
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import accuracy, machine, report, solves
from harness.pipeline import pipeline
from harness.records import Measurement, repeats_of, summary
from harness.solvers import PEERS

from prvem.files import write_text

PARTS = "accuracy", "solids", "threads", "solvers", "reconstruction", "scaling", "pipeline", "t8"


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=PARTS,
        default=PARTS[:-1],
        metavar="PART",
        help="from %(choices)s (default: all but t8, which takes about 10 GB)",
    )
    parser.add_argument(
        "--levels",
        nargs="+",
        type=int,
        choices=range(1, 8),
        default=[4, 5, 6],
        metavar="LEVEL",
        help="the sizes, as levels 1 to 7 of the paper's meshes (default: 4 5 6, which have 52k, "
        "210k and 842k unknowns). NGSolve runs up to 6 and the other peers up to 5. The "
        "reconstruction is timed on the highest level, 5 at most; scaling is from the highest, "
        "6 at most, to the next",
    )
    parser.add_argument(
        "--orders",
        nargs="+",
        type=int,
        choices=accuracy.ORDERS,
        default=list(accuracy.ORDERS),
        metavar="ORDER",
        help="for the part accuracy, from %(choices)s (default: all)",
    )
    parser.add_argument(
        "--peers",
        nargs="*",
        type=str.lower,
        choices=PEERS,
        default=PEERS,
        metavar="PEER",
        help="none or more of %(choices)s (default: all)",
    )
    parser.add_argument("--repeats", type=int, default=3, help="rounds of each part (default: 3)")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("results/performance"),
        metavar="DIR",
        help="default: %(default)s",
    )
    options = parser.parse_args(arguments)
    if options.repeats < 1:
        parser.error(f"--repeats must be 1 or more, not {options.repeats}")
    return options


def measure(options: argparse.Namespace, scratch: Path) -> Iterator[Measurement]:
    levels, repeats = sorted(set(options.levels)), options.repeats
    if "accuracy" in options.parts:
        yield from accuracy.measure(options.orders, options.peers, repeats, scratch)
    if "solids" in options.parts:
        yield from solves.solids("ngsolve" in options.peers, repeats, scratch)
    if "threads" in options.parts:
        yield from solves.threads(repeats, scratch)
    if "solvers" in options.parts:
        yield from solves.comparison(levels, options.peers, repeats, scratch)
    if "reconstruction" in options.parts:
        yield from solves.reconstruction(min(levels[-1], 5), repeats, scratch)
    if "scaling" in options.parts:
        yield from solves.scaling(min(levels[-1], 6), repeats, scratch)
    if "pipeline" in options.parts:
        yield from pipeline("ngsolve" in options.peers, repeats, scratch)
    if "t8" in options.parts:
        yield from solves.largest(scratch)


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    options.output.mkdir(parents=True, exist_ok=True)
    command = shlex.join(["python", "benchmarks/run.py", *arguments])
    facts = {"Command": f"`{command}`", **machine.description()}
    measurements: list[Measurement] = []
    with TemporaryDirectory(prefix="prvem-benchmark-") as scratch:
        for each in measure(options, Path(scratch)):
            outcome = each.note or f"{each.seconds:.2f} s"
            print(*filter(None, each.key), outcome, sep="  ", file=sys.stderr)
            measurements.append(each)
            write_text(options.output / "benchmark.csv", report.as_csv(measurements))
            write_text(options.output / "benchmark.md", report.as_markdown(measurements, facts))
    if curves := accuracy.curves(map(summary, repeats_of(measurements).values())):
        accuracy.plot(curves, options.output / "accuracy.png")
    print(report.as_markdown(measurements, facts), end="")
    return int(any(each.failed for each in measurements))


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except OSError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
