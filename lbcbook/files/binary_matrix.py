"""A user's own 0/1 matrix, typed as text."""

import re
from collections.abc import Iterator

import numpy as np

from .disk import PathLike, existing_file
from .text import plain, read_text

_BIT = re.compile(r"([01])(\.0*)?(e[+-]?0+)?", re.IGNORECASE)
_COMMENT = re.compile(r"(%|#(?![A-Z/0]+[!?]|N/A)).*")  # #DIV/0! is a broken cell, not a comment.


def _typed_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and entries. In brackets, as in MATLAB or Python, rows may share a line."""
    bracketed = "[" in text
    for line, typed in enumerate(text.split("\n"), 1):
        typed = _COMMENT.sub("", plain(typed))
        if bracketed:
            parts = re.split(r"[;\]]", typed[max(typed.find("["), 0) :])
        elif re.search(r"[;\t]", typed):
            parts = [re.sub(r"(?<![,\d])(\d),(0+)(?![,\d])", r"\1.\2", typed)]  # decimal commas
        else:
            parts = [typed]
        for part in parts:
            part = re.sub(r"([,;\t]) *(?=\1[,;\t ]*\d)", r"\1blank", part)  # must not close up
            if words := re.findall(r"[^\s,;|\[()\"']+", part):
                yield line, list(words[0]) if len(words) == 1 and words[0].isdigit() else words


def read_binary_matrix(path: PathLike) -> np.ndarray:
    """A 0/1 matrix typed as text, its digits run together or parted by any usual sign."""
    file = existing_file(path)
    rows: list[list[int]] = []
    for line, words in _typed_rows(read_text(file)):
        bits = [_BIT.fullmatch(word) for word in words]
        if not rows and words[0][0].isalpha() and 2 * sum(map(bool, bits)) < len(bits):
            continue  # a title, or a header
        if not all(bits):
            column = bits.index(None)
            raise ValueError(
                f"{file}, line {line}, column {column + 1}: {words[column]!r} is not 0 or 1"
            )
        if rows and len(bits) != len(rows[0]):
            raise ValueError(
                f"{file}, line {line}: {len(bits)} entries, but the first row has {len(rows[0])}"
            )
        rows.append([int(bit[1]) for bit in bits if bit])
    if not rows:
        raise ValueError(f"{file} holds no row of 0s and 1s")
    return np.array(rows)
