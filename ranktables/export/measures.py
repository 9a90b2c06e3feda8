"""How wide text is, and where to break it. The unit is the width of a digit."""

import re
import unicodedata
from collections.abc import Callable

Measure = Callable[[str], float]


def display_width(text: str) -> int:
    """In a terminal, where accents take no column and East Asian characters take two."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(sign) else 1 + (unicodedata.east_asian_width(sign) in "WF")
        for sign in text
    )


def one_line(text: str) -> str:
    """Without the line breaks and control characters that a spreadsheet's cell may hold."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def pieces(word: str, width: float, measure: Measure) -> list[str]:
    """A word in pieces that fit, broken after punctuation where it has any."""
    if measure(word) <= width:
        return [word]
    found = [""]
    for part in re.findall(r"[^\W_]+[\W_]?|.", word):
        for unit in [part] if measure(part) <= width else part:
            if found[-1] and measure(found[-1] + unit) > width:
                found.append("")
            found[-1] += unit
    return found


def wrapped(text: str, width: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and display_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines += pieces(word, width, display_width)
    return lines or [""]
