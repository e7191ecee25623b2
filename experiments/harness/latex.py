"""The Markdown view again, as booktabs tables."""

import re
import unicodedata
from itertools import groupby

_LINES_ON_A_PAGE = 40
_SYMBOLS = {character: "\\" + character for character in "_%&#${}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": "$|$",
    "<": "$<$",
    ">": "$>$",
    "‖": r"$\|$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "÷": r"$\div$",
    "×": r"$\times$",
    "−": "$-$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
    "ℓ": r"$\ell$",
    "ᵀ": r"$^\top$",
}


def _symbol(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        return "$\\" + name.split()[-1].lower().replace("lamda", "lambda") + "$"
    return _SYMBOLS.get(character, character)


def _line(markdown: str) -> str:
    cells = [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", markdown)[1:-1]]
    text = " & ".join("".join(map(_symbol, cell)) for cell in cells)
    text = re.sub(r"\*\*([^*]+)\*\*", r"\\textbf{\1}", text)
    return re.sub(r"\*([^*]+)\*", r"\\emph{\1}", text) + r" \\"


def _tabular(lines: list[str]) -> list[str]:
    header, rule, *body = lines
    columns = "l" + "r" * (rule.count("|") - 2)
    kind, repeated = ("longtable", [r"\endhead"]) if len(body) > _LINES_ON_A_PAGE else ("tabular", [])
    start = [rf"\begin{{{kind}}}{{{columns}}}", r"\toprule", _line(header), r"\midrule", *repeated]
    return [*start, *map(_line, body), r"\bottomrule", rf"\end{{{kind}}}"]


def as_latex(markdown: str) -> str:
    """Each table as a tabular, or a longtable if it would run off the page, and the text around them as comments."""
    output = [r"% Needs \usepackage{booktabs, longtable}."]
    for is_table, group in groupby(markdown.splitlines(), key=lambda line: line.startswith("|")):
        lines = list(group)
        output += _tabular(lines) if is_table else [line and f"% {line}" for line in lines]
    return "\n".join(output) + "\n"
