"""Any text as LaTeX that prints it, with no package."""

# ruff: noqa: RUF001
import re
import unicodedata

from tarma.report.cells import HIGH, LOW, MINUS, subscripted

_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
_GREEK += "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SIGNS = "le ge ne approx infty pm times cdot to partial surd in"
_MATH = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True))
_MATH |= dict(zip("≤≥≠≈∞±×·→∂√∈", _SIGNS.split(), strict=True))
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308", "`'^~=.\"", strict=True))
_ACCENTS |= dict(zip("\u0306\u030a\u030b\u030c\u0327", "urHvc", strict=True))
_NATIVE = "ßøØæÆœŒłŁ£€§°–—‘’“”…"  # what pdflatex reads with no package
_CHARACTERS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"$\\{name}$" for character, name in _MATH.items()}
    | {character: f"${character}$" for character in "<>|"}
    # After the \\ that ends a row, a bare [ or * would be read as its option.
    | {character: f"{{{character}}}" for character in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {MINUS: "$-$", "\N{NO-BREAK SPACE}": "~", "\N{ZERO WIDTH SPACE}": r"\allowbreak{}"}
)
SCRIPTS = {raised: plain for table in (LOW, HIGH) for plain, raised in table.items()}
_TOKEN = re.compile(
    rf"(?P<low>[A-Za-z]?[{''.join(LOW.values())}]+)|(?P<high>[{''.join(HIGH.values())}]+)|.", re.S
)


class Latex(str):
    """Text that is LaTeX already."""


def escape_latex(text: object) -> str:
    """`text` as LaTeX that prints it. A script that pdflatex lacks prints as "?" there."""
    if isinstance(text, Latex):
        return text
    tokens = _TOKEN.finditer(unicodedata.normalize("NFC", subscripted(str(text))))
    latex = ""
    for piece in map(_token, tokens):
        # Symbols in a row share a formula, unless that would give one of them two subscripts.
        if piece.startswith(("$_", "$^")) and re.search(r"\$\\[A-Za-z]+\$$", latex[-20:]):
            latex = latex[:-1] + piece[1:]
        else:
            latex += piece
    return latex


def _token(match: re.Match[str]) -> str:
    text = match[0]
    if match.lastgroup:
        base = text[0] if text[0].isascii() else ""
        script = "".join(SCRIPTS[character] for character in text[len(base) :])
        return f"${base}{'_' if match['low'] else '^'}{{{script}}}$"
    if text in _CHARACTERS:
        return _CHARACTERS[text]
    if not text.isprintable():
        return " "
    if text.isascii() or text in _NATIVE:
        return text
    letter, *marks = list(unicodedata.normalize("NFKD", text))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    nearest = letter if letter.isascii() and letter.isalpha() else "?"
    return rf"\ifdefined\Umathchar {text}\else {nearest}\fi{{}}"
