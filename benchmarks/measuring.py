"""Running one side of a comparison in a process of its own, so that no cache outlives it."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
Command = Sequence[str | Path]


class Run(NamedTuple):
    """`megabytes` is the peak resident memory of the largest process."""

    seconds: float
    megabytes: float
    output: str


# A process inherits its parent's peak memory, so a bare interpreter starts it and reports on it.
STARTER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - start, usage.ru_maxrss, file=report)
sys.exit(status != 0)
"""


def whole_process(command: Command, given: str | Path = "") -> Run:
    """`given` is the text, or the file, for standard input."""
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "in"), Path(folder, "report")
        if isinstance(given, str):
            source.write_text(given)
        with (given if isinstance(given, Path) else source).open() as stdin:
            started = [sys.executable, "-S", "-c", STARTER, report, *command]
            done = subprocess.run(started, stdin=stdin, capture_output=True, cwd=ROOT, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        seconds, peak = map(float, report.read_text().split())
    return Run(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stdout)


def _self_timed(command: Command, given: str) -> Run:
    """The side prints its seconds, without start-up, and then its answers."""
    run = whole_process(command, given)
    seconds, _, answers = run.output.partition("\n")
    return Run(float(seconds), run.megabytes, answers)


def in_python(side: str, given: str = "") -> Run:
    return _self_timed([sys.executable, "-m", "benchmarks.sides", *side.split()], given)


def in_r(side: str, given: str = "") -> Run:
    return _self_timed(["Rscript", ROOT / "benchmarks" / "sides.R", side], given)


def ranktables(*arguments: str | Path) -> Run:
    return whole_process([Path(sys.executable).with_name("ranktables"), *arguments])
