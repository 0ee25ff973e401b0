"""A table as CSV, LaTeX and Markdown text, in which users' words stay words."""

import re
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*([=@]|[+-](?![\d.,\s]*$))|[\t\r]")
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "×": r"$\times$"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
)


def as_csv(table: pd.DataFrame, digits: int = 8) -> str:
    """CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    safe = table.copy()
    for name in table.select_dtypes(exclude="number"):
        safe[name] = table[name].map(inert)
    return str(safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n"))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        value = float(value)
        whole = value.is_integer()
        return (
            f"{value + 0:.0f}"
            if whole
            else f"{value:.3f}"
            if abs(value) >= 5e-4
            else f"{value:.1e}"
        )
    return str(value)


def _grid(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows as text, and which columns are numbers."""
    rows = [list(table.columns), *table.itertuples(index=False)]
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    return [[_cell(value) for value in row] for row in rows], numeric


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\`*|<&$~]|(?<!\w)_|_(?!\w)|\](?=\()", r"\\\g<0>", " ".join(text.split()))


def as_markdown(table: pd.DataFrame) -> str:
    """A Markdown table with numbers to three decimals."""
    rows, numeric = _grid(table)
    lines = [[markdown_text(cell) for cell in row] for row in rows]
    lines.insert(1, ["---:" if flag else "---" for flag in numeric])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_latex(table: pd.DataFrame) -> str:
    """A tabular that needs no LaTeX package."""
    rows, numeric = _grid(table)
    head, *body = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in rows)
    columns = "".join("r" if flag else "l" for flag in numeric)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])
