"""The same decoding jobs, done with other libraries."""

from itertools import combinations, product

import numpy as np
import pylops
from scipy.spatial import cKDTree

import lbcbook as lb


class KdTreeTable:
    """Algorithm 1 on a k-d tree over the literal 3-bit table, for a design with equal sides."""

    def __init__(self, design: lb.Design) -> None:
        n = design.n_rx
        grid = [complex(i, q) for i, q in product(range(-4, 5), repeat=2) if i or q]
        blocks = [np.zeros((1, n), complex)]
        for size in range(1, design.paths + 1):
            gains = np.array(list(product(grid, repeat=size)))
            blocks += [gains @ np.eye(n)[list(bins)] for bins in combinations(range(n), size)]
        self.entries = np.vstack(blocks)
        self.tree = cKDTree((self.entries @ design.rx.T).view(float))

    def nearest(self, syndromes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to each syndrome's nearest entry, and that entry."""
        distance, index = self.tree.query(np.ascontiguousarray(syndromes).view(float))
        return distance, self.entries[index]

    def decode(self, y: np.ndarray) -> np.ndarray:
        """Channels (trials, n, n) for y (trials, m, m)."""
        rows = self.nearest(y.swapaxes(1, 2))[1].swapaxes(1, 2)
        used = rows.any(axis=2)
        channels = np.zeros((*used.shape, used.shape[1]), complex)
        channels[used] = self.nearest(rows[used])[1]
        return channels


def pylops_omp(design: lb.Design, y: np.ndarray) -> list[np.ndarray]:
    """PyLops' OMP through its Kronecker operator, with the columns normalised beforehand."""
    sides = (side / np.linalg.norm(side, axis=0) + 0j for side in (design.rx, design.tx))
    operator = pylops.Kronecker(
        *(pylops.MatrixMult(side, dtype=complex) for side in sides), dtype=complex
    )
    solve = pylops.optimization.sparsity.omp
    return [solve(operator, each.ravel(), niter_outer=design.paths, sigma=1e-9)[0] for each in y]
