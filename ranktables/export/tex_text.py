"""Any text as LaTeX source that prints it, and about how wide it prints."""

import re
import unicodedata

from ranktables.export.measures import display_width, pieces
from ranktables.export.phrases import with_symbols
from ranktables.export.sheets import DASH, Verbatim

_SMALL_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_CAPITAL_GREEK = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"
)
_GREEK = {
    chr(first + place): f"${name}$" if len(name) == 1 else f"$\\{name}$"
    for first, names in ((0x3B1, _SMALL_GREEK), (0x391, _CAPITAL_GREEK))
    for place, name in enumerate(names.split())
}
_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{NOT EQUAL TO}": r"$\ne$",
    "\N{ALMOST EQUAL TO}": r"$\approx$",
    "\N{INFINITY}": r"$\infty$",
    "\N{MINUS SIGN}": "$-$",
    "\N{SUPERSCRIPT MINUS}": "$^-$",
    "\N{SUPERSCRIPT PLUS SIGN}": "$^+$",
    "\N{DAGGER}": r"\dag{}",
    "\N{DOUBLE DAGGER}": r"\ddag{}",
    "\N{SECTION SIGN}": r"\S{}",
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}
_IN_GREEK = "[\u0370-\u03ff\u1f00-\u1fff]"
# A Greek letter alone is a symbol. A Greek word is left to the document's own fonts.
_SPECIAL = re.compile(
    f"[{re.escape(''.join(_SIGNS))}]|(?<!{_IN_GREEK})[{''.join(_GREEK)}](?!{_IN_GREEK})"
)
_ONLY_IN_T1 = re.compile(
    r"[ĄąĘęĮįŲųǪǫÐðÞþĐđŊŋ«»„\u201a\u2039\u203a\u02db]|\\textquotedbl"
)  # fmt: skip
_LATIN = re.compile(
    "[\x00-\u0125\u0128-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u0165\u0168-\u017e]"
)


def tex(text: str, width: float | None = None) -> str:
    """With a `width`, any word that is wider may break."""
    if isinstance(text, Verbatim):
        text = unicodedata.normalize("NFC", text)
    elif text == DASH:
        return "--"
    else:
        text = re.sub(r"(?<![\w.])-(?=[\d\N{INFINITY}])", "\N{MINUS SIGN}", with_symbols(text))
    words = [[w] if width is None else pieces(w, width, printed_width) for w in text.split(" ")]
    source = " ".join(r"\allowbreak{}".join(map(_escaped, word)) for word in words)
    # After the \\ that ends the row above, [ or * would be read as its option.
    return "{}" * source.startswith(("[", "*")) + source


def _escaped(text: str) -> str:
    source = _SPECIAL.sub(lambda found: _SIGNS.get(found[0]) or _GREEK[found[0]], text)
    return re.sub(r"([-',])(?=\1)", r"\1{}", source)  # a pair would be set as one sign


def font_setup(source: str) -> list[str]:
    """Lines without which pdfLaTeX would stop at some character of this source.

    They change nothing for XeLaTeX or LuaLaTeX, nor for characters that the document has set up.
    """
    lines = []
    if _ONLY_IN_T1.search(source):
        lines.append(r"\ifdefined\Umathcode\else\fontencoding{T1}\selectfont\fi")
    if foreign := sorted(set(_LATIN.sub("", source))):
        lines += [
            "% Characters without a font print as code points: use LuaLaTeX and a font with them.",
            r"\def\standin#1#2{\ifcsname u8:\detokenize{#1}\endcsname\else",
            r"  \expandafter\def\csname u8:\detokenize{#1}\endcsname{#2}\fi}%",
            *(
                rf"\standin{{{sign}}}{{{_GREEK.get(sign) or f'[{ord(sign):04X}]'}}}%"
                for sign in foreign
            ),
        ]
    return lines


def printed_width(text: str) -> float:
    """In Computer Modern, erring on the wide side."""
    return sum(map(_sign_width, text))


def _sign_width(sign: str) -> float:
    if sign in " .,:;!'|[]il":
        return 0.67
    if sign in "MWÆŒ\N{EM DASH}\N{PER MILLE SIGN}":
        return 2.1
    if sign in "mw%@#&+-<=>æœ" or (sign.isupper() and _LATIN.match(sign)):
        return 1.67
    if _LATIN.match(sign):
        return 1.0 if sign.isdigit() else 1.12
    if sign in _SIGNS or sign in _GREEK or "\u2010" <= sign <= "\u20ac":
        return 1.67
    return 6 + display_width(sign) / 2  # as wide as its stand-in
