"""Running one side of a comparison in a process of its own, so that no cache outlives it."""

import os
import subprocess
import sys
import tempfile
import time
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


def whole_process(command: Command, given: str | Path = "") -> Run:
    """`given` is the text, or the file, for standard input."""
    with tempfile.TemporaryDirectory() as folder:
        source, errors = Path(folder, "in"), Path(folder, "err")
        if isinstance(given, str):
            source.write_text(given)
        with (given if isinstance(given, Path) else source).open() as stdin:
            with errors.open("w") as stderr:
                start = time.perf_counter()
                child = subprocess.Popen(
                    command, stdin=stdin, stdout=subprocess.PIPE, stderr=stderr, cwd=ROOT, text=True
                )
            assert child.stdout is not None
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read_text()}")
    return Run(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output)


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
