"""Facts about the file that readers and writers share."""

from fractions import Fraction
from pathlib import Path

APPLICATION_ID = int.from_bytes(b"RNKT")  # in the file's header
FORMAT_VERSION = 4  # the header's user_version, and the number of the newest Alembic revision

LICENSE = "CC0-1.0: this file is in the public domain, to copy, change and embed without credit"

CONTENTS = {False: "distributions and critical values", True: "critical values only"}

STORED_ALPHAS = (
    *(0.0001, 0.0002, 0.00025, 0.0005, 0.001, 0.002, 0.0025),
    *(0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2),
)
EXACT_ALPHAS = tuple(Fraction(repr(alpha)) for alpha in STORED_ALPHAS)
TAIL_CODES = {"lower": -1, "two-sided": 0, "upper": 1}  # mirroring a design negates the code

# Below this total, SQLite's own division of two counts is correctly rounded, so no probability
# needs storing.
DIVISIBLE_TOTAL = 2**53

_PACKAGE = Path(__file__).resolve().parent.parent


def _installed_or_checkout(installed: str, checkout: str) -> Path:
    in_checkout = (_PACKAGE.parent / "build_db.py").exists() and not (_PACKAGE / installed).exists()
    return _PACKAGE.parent / checkout if in_checkout else _PACKAGE / installed


def bundled_file() -> Path:
    return _installed_or_checkout("ranktables.db", "dist/ranktables.db")


def migrations_folder() -> Path:
    return _installed_or_checkout("migrations", "migrations")
