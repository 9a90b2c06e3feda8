"""From bytes to text, in an encoding that is named, marked or guessed."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from ranktables.datafiles.grids import folded
from ranktables.datafiles.options import option
from ranktables.errors import ArgumentError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850", "cp852", "iso8859_2")
_OTHER_SCRIPTS = ("cp1251", "cp932", "gb18030", "cp1253", "koi8_r", "cp949", "big5")


def decoded(
    raw: bytes, source: str, encoding: str | None, names: Sequence[str]
) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is a guess that the user's `names` do not confirm."""
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), []
    except LookupError:
        raise ArgumentError(f"There is no text encoding named {encoding!r}.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ArgumentError(
                f"{source} is not {encoding} text. Name the right one with {option('encoding')}."
            ) from None
        start = raw.rfind(b"\n", 0, getattr(error, "start", 0)) + 1
    wanted = [folded(name) for name in names if not name.isascii()]
    for guess in _likely_encodings(raw[start : start + 100_000]):
        try:
            text = raw.decode(guess)
        except UnicodeError:
            continue
        if not wanted:
            break
        sample = folded(text[:500_000] + text[start : start + 500_000])
        if all(name in sample for name in wanted):
            return text, []
    else:
        text = raw.decode(guess := "cp1252", errors="replace")
    # Digits are the same in every code page, so a wrong guess can only misspell a name.
    return text, [
        f"{source} is not UTF-8, and was read as {guess}. If names look wrong, give "
        f"{option('encoding')}."
    ]


def _likely_encodings(sample: bytes) -> list[str]:
    """Latin scripts have an accent here and there; others have whole words beyond ASCII."""
    words = re.findall(rb"[\x80-\xff]{3,}", sample)
    if 2 * sum(map(len, words)) < sum(byte > 127 for byte in sample):
        return [*_LATIN, *_OTHER_SCRIPTS]
    from charset_normalizer import from_bytes

    matches = [match for match in from_bytes(sample) if "utf" not in match.encoding]
    # A few short names are too little for statistics, but Cyrillic shows in its letter case.
    spelled = [word.decode("cp1251", errors="replace") for word in words]
    cyrillic = all(re.fullmatch(r"[\u0400-\u045f][\u0430-\u045f]+", word) for word in spelled)
    guesses = ["cp1251"] * cyrillic + [match.encoding for match in matches]
    return list(dict.fromkeys([*guesses, *_OTHER_SCRIPTS, *_LATIN]))
