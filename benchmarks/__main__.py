"""Times each row, checks that the answers agree, and prints Markdown."""

import argparse
import compileall
import os
import platform
import tempfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from statistics import median

from benchmarks.growth import growth
from benchmarks.measuring import ROOT, whole_process
from benchmarks.rows import Row

ROWS: dict[str, Row] = {
    name: row
    for file in sorted(Path(__file__).parent.glob("rows*.py"))
    for name, row in import_module(f"benchmarks.{file.stem}").ROWS.items()
}


def figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def duration(seconds: float) -> str:
    unit, scale = next(
        u for u in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= u[1]
    )
    return f"{figure(seconds / (scale or 1e-9))} {unit}"


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(*names: str) -> None:
    print()
    show(*names)
    show(*["---"] * len(names))


def compare(row: Row) -> None:
    rounds = [row.round() for _ in range(row.rounds)]
    ratios = [peer.seconds / ours.seconds for ours, peer in rounds]
    show(
        row.work,
        row.peer,
        *(
            f"{duration(median(r.seconds for r in side))}, {max(r.megabytes for r in side):.0f} MB"
            for side in zip(*rounds, strict=True)
        ),
        f"**{figure(median(ratios))}** ({figure(min(ratios))} to {figure(max(ratios))})",
        figure(row.target) + ", missed" * (median(ratios) < row.target),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"some of: {', '.join(ROWS)}, growth")
    parser.add_argument("--all", action="store_true", help="add the row that takes coin minutes")
    options = parser.parse_args()
    usual = [name for name, row in ROWS.items() if options.all or not row.optional]
    names = options.rows or [*usual, "growth"]
    if unknown := set(names) - {*ROWS, "growth"}:
        parser.error(f"no row named {', '.join(sorted(unknown))}")
    # As pip does on installing, and has done for the peers.
    compileall.compile_dir(ROOT / "ranktables", quiet=1)
    in_r = 'cat(R.version.string, "with coin", format(packageVersion("coin")))'
    print(
        f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, SciPy {version('scipy')}, "
        f"{whole_process(['Rscript', '-e', in_r]).output}."
    )
    heading("work", "peer", "ours", "the peer's", "peer's time / ours", "target")
    for name in names:
        if name in ROWS:
            compare(ROWS[name])
    if "growth" in names:
        heading("what grows", "from, to", "time", "peak memory")
        with tempfile.TemporaryDirectory() as folder:
            for what, (few, small), (many, large) in growth(Path(folder)):
                show(
                    what,
                    f"{few:,} to {many:,} ({many / few:.1f}x)",
                    f"{duration(small.seconds)} to {duration(large.seconds)}"
                    f" ({large.seconds / small.seconds:.1f}x)",
                    f"{small.megabytes:.0f} to {large.megabytes:.0f} MB"
                    f" ({large.megabytes / small.megabytes:.1f}x)",
                )


if __name__ == "__main__":
    main()
