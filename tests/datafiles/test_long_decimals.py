"""Long decimals, read many at a time, against Python's own `float`."""

import random
from decimal import Decimal

import numpy as np
import pytest

import ranktables as rt
from ranktables.datafiles.long_decimals import nearest_doubles, suits


@pytest.mark.parametrize(
    "outline",
    [
        "99.999999999999999",
        "-9.99999999999999999",
        "0.999999999999999999",
        "+.9999999999999999",
        "999999999999999999",
        "9999999999999999.9",
        "9999999999999999.",
    ],
)
def test_any_digits_give_the_nearest_double(outline):
    rng = random.Random(outline)
    words = [
        "".join(rng.choice("0123456789") if c == "9" else c for c in outline) for _ in range(9000)
    ]
    words += [outline, outline.replace("9", "0")]
    assert suits(outline)
    assert nearest_doubles(np.array(words, object), outline).tolist() == list(map(float, words))


def test_a_decimal_halfway_between_doubles_goes_to_the_even_one():
    for start, outline in (2**52, "9999999999999999.9"), (2**53, "9999999999999999"):
        words = [str(start + (2 * k + 1) * Decimal(start) / 2**53) for k in range(200)]
        assert nearest_doubles(np.array(words, object), outline).tolist() == list(map(float, words))


@pytest.mark.parametrize(
    "outline", ["9" * 19, "0.9" + "9" * 18, "0.99.99999999999999", "9" * 17 + "e9"]
)
def test_other_outlines_are_left_to_float(outline):
    assert not suits(outline)


def test_a_file_of_doubles_is_read_back_bit_for_bit(tmp_path):
    values = (np.random.default_rng(0).normal(size=40_000) * 3).tolist()
    cells = [
        f"{value!r}" if place % 9999 else f" {value!r}\u00a0" for place, value in enumerate(values)
    ]
    (path := tmp_path / "doubles.csv").write_text("\n".join(["x", *cells]), encoding="utf-8")
    assert rt.read_data(path)["x"].tolist() == values
