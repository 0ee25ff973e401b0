"""The dictionary that least squares fits: cell (r, t) has the atom H1[:, r] H2[:, t]ᵀ.

Inner products of atoms factor into those of each side, so the Kronecker matrix is never formed.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..checks import TooLargeError

MAX_WORK_BYTES = 2**31


class Atoms(NamedTuple):
    """A dictionary of Gram matrix Σ_k rx_grams[k] ⊗ tx_grams[k], with diagonal `energy`."""

    rx: np.ndarray
    tx: np.ndarray
    weights: np.ndarray
    rx_grams: np.ndarray
    tx_grams: np.ndarray
    energy: np.ndarray


def atoms_of(rx: np.ndarray, tx: np.ndarray, noise_variance: np.ndarray, paths: int) -> Atoms:
    """The dictionary of two 0/1 matrices, weighted by the inverse noise variances (m1, m2)."""
    if (size := 32 * (paths + 1) * rx.shape[1] * tx.shape[1]) > MAX_WORK_BYTES:
        raise TooLargeError(
            f"least squares for paths={paths} in {rx.shape[1]}x{tx.shape[1]} cells needs "
            f"{size / 2**30:.1f} GiB; the limit is {MAX_WORK_BYTES >> 30} GiB"
        )
    weights = noise_variance.min() / noise_variance
    return _atoms(rx.tobytes(), tx.tobytes(), weights.tobytes(), *weights.shape)


@lru_cache(maxsize=4)
def _atoms(rx_bytes: bytes, tx_bytes: bytes, weight_bytes: bytes, m1: int, m2: int) -> Atoms:
    rx = np.frombuffer(rx_bytes, np.int64).reshape(m1, -1).astype(float)
    tx = np.frombuffer(tx_bytes, np.int64).reshape(m2, -1).astype(float)
    weights = np.frombuffer(weight_bytes).reshape(m1, m2).copy()
    # Weights are a short sum of outer products, and each one gives a Kronecker product.
    left, values, right = np.linalg.svd(weights)
    terms = range(np.count_nonzero(values > 1e-13 * values[0]))
    rx_grams = np.array([rx.T * (left[:, k] * values[k]) @ rx for k in terms])
    tx_grams = np.array([tx.T * right[k] @ tx for k in terms])
    return Atoms(rx, tx, weights, rx_grams, tx_grams, (rx.T @ weights @ tx).ravel())
