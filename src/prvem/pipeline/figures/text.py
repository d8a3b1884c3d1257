"""Plain Unicode text and numbers, set for TeX and for reading."""

import math
import re
import unicodedata

_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWER = str.maketrans("0123456789", _SUBSCRIPTS)
_RAISE = str.maketrans("0123456789-", _SUPERSCRIPTS)
_LEVEL = str.maketrans(_SUBSCRIPTS + _SUPERSCRIPTS, "01234567890123456789-")

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "varphi chi psi omega Gamma Delta Pi Omega"
)
_SYMBOLS = dict(zip("αβγδεζηθικλμνξπρστφχψωΓΔΠΩ", _GREEK.split(), strict=True)) | {
    "≤": "le",
    "≥": "ge",
    "·": "cdot",
    "×": "times",
    "±": "pm",
    "…": "ldots",
    "∇": "nabla",
    "‖": "Vert",
    "→": "to",
}
# Only glyphs of the Computer Modern fonts, which every TeX installation has as outlines.
_TEX = (
    {character: rf"\ensuremath{{\{name}}}" for character, name in _SYMBOLS.items()}
    | {character: rf"\texttt{{\symbol{{{ord(character)}}}}}" for character in '\\{}$^~"`'}
    | {character: rf"\ensuremath{{{character}}}" for character in "<>|"}
    | {character: "\\" + character for character in "#%&_"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "−": r"\ensuremath{-}", "–": "--", "ß": r"\ss{}"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))


_PIECE = re.compile(
    rf"(?:-?[0-9]+(?:\.[0-9]+)?·)?10[{_SUPERSCRIPTS}]+|[{_SUBSCRIPTS}]+|[{_SUPERSCRIPTS}]+|.",
    re.DOTALL,
)


def _tex_piece(piece: str) -> str:
    if piece[0] in _SUBSCRIPTS:
        return rf"\textsubscript{{{piece.translate(_LEVEL)}}}"
    if piece[-1] in _SUPERSCRIPTS:
        base = piece.rstrip(_SUPERSCRIPTS)
        exponent = piece[len(base) :].translate(_LEVEL)
        return "$" + base.replace("·", r" \cdot ") + f"^{{{exponent}}}$"
    if piece in _TEX:
        return _TEX[piece]
    if piece.isspace():
        return " "
    if piece.isascii() and piece.isprintable():
        return piece
    letter, *marks = list(unicodedata.normalize("NFD", piece))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(piece):04X})"


def tex_text(text: str) -> str:
    """ASCII TeX that prints `text` as it stands, whatever it holds."""
    return "".join(map(_tex_piece, _PIECE.findall(text)))


def tex_label(label: str) -> str:
    """TeX for a label of ours, whose parts between dollar signs are mathematics."""
    parts = [part.replace(r"\$", "$") for part in re.split(r"(?<!\\)\$", label)]
    return "".join(f"${part}$" if i % 2 else tex_text(part) for i, part in enumerate(parts))


def method_label(method: str) -> str:
    """A method's name as the paper prints it: PRVEM₁ for PRVEM1."""
    return method.replace("-L2", "-L²").translate(_LOWER)


def literal(text: str) -> str:
    """A user's text as a label: on one line, and with no dollar sign to start mathematics."""
    label = " ".join(text.split()).replace("$", r"\$")
    return " " * label.startswith("_") + label  # matplotlib's legends leave those out


def power_of_ten(exponent: int) -> str:
    """10⁻⁴ for -4."""
    return "10" + str(exponent).translate(_RAISE)


def scientific(value: float, digits: int = 4) -> str:
    """1.939·10⁻¹ for 0.1939, with `digits` significant digits."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}·{power_of_ten(int(exponent))}"


def compact(value: float, digits: int = 3) -> str:
    """A number for prose: 0.15, 1700, 2.3·10⁻⁹ or 10⁻⁶."""
    if value == 0 or not math.isfinite(value) or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):g}"
    return re.sub(r"\.?0*·", "·", scientific(value, max(digits, 2))).removeprefix("1·")


def shortest(value: float) -> str:
    """The shortest text that reads back as `value`: 1, 0.0001, 1e-06."""
    return repr(float(value)).removesuffix(".0")
