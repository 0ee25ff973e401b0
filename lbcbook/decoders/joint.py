"""The best L cells for all m1·m2 measurements at once, by weighted least squares."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..design import Design
from ..sparse import Paths
from .least_squares import atoms_of, coherence, fitted_paths, refuse_if_too_many
from .receiver import Prepared, Receiver


def best_cells(
    name: str, rx: np.ndarray, tx: np.ndarray, noise_variance: np.ndarray, paths: int
) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """The exhaustive search: y (trials, m1, m2) to cells and gains (trials, L)."""
    refuse_if_too_many(name, rx.shape[1] * tx.shape[1], paths)
    atoms = atoms_of(rx, tx, noise_variance, paths)
    # By Gershgorin, L unit atoms of coherence μ have no eigenvalue under 1 - (L - 1)μ.
    share = max(1 - (paths - 1) * coherence(atoms), 0) / paths if paths > 1 else 1.0
    return partial(fitted_paths, atoms, paths, True, share)


def prepare(design: Design, receiver: Receiver) -> Prepared:
    """The joint decoder for this design."""
    search = best_cells("joint", design.rx, design.tx, receiver.noise_variance, design.paths)
    return lambda y: Paths.from_rows(*search(y))
