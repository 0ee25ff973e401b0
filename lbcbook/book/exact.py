"""Ranks without rounding, for the checks of the paper's lemmas."""

from fractions import Fraction

import numpy as np

from ..codes import field


def rank_gf2(matrix: np.ndarray) -> int:
    """The rank of a 0/1 matrix over GF(2).

    >>> triangle = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> rank_gf2(triangle), rank_exact(triangle)
    (2, 3)
    """
    with field() as GF2:
        return int(np.linalg.matrix_rank(GF2(matrix)))


def rank_exact(matrix: np.ndarray) -> int:
    """The rank of an integer matrix over the rationals, which is its rank over ℝ and ℂ too."""
    rows, rank = [[Fraction(int(entry)) for entry in row] for row in matrix.T], 0
    while rows:
        row = rows.pop()
        if (lead := next((k for k, entry in enumerate(row) if entry), None)) is not None:
            rows = [
                [a - other[lead] / row[lead] * b for a, b in zip(other, row, strict=True)]
                for other in rows
            ]
            rank += 1
    return rank
