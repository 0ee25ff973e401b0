"""Uniform linear arrays at half-wavelength spacing, and the angular domain."""

import numpy as np
from numpy.typing import ArrayLike


def steering(n: int, omega: ArrayLike) -> np.ndarray:
    """The unit-norm responses e(Ω) of n antennas to direction cosines (...), as (..., n).

    >>> np.allclose(steering(4, 1.0), [0.5, -0.5, 0.5, -0.5])
    True
    """
    return np.exp(-1j * np.pi * np.multiply.outer(omega, np.arange(n))) / np.sqrt(n)


def wrapped(omega: ArrayLike) -> np.ndarray:
    """Direction cosines brought into [-1, 1). The array's response has period 2."""
    return (np.asarray(omega) + 1) % 2 - 1


def bin_cosines(n: int) -> np.ndarray:
    """The direction cosine of each of the n DFT bins.

    >>> bin_cosines(4).tolist()
    [0.0, 0.5, -1.0, -0.5]
    """
    return wrapped(2 * np.arange(n) / n)


def dft_basis(n: int) -> np.ndarray:
    """The unitary (n, n) matrix U whose column j points at bin j."""
    return steering(n, bin_cosines(n)).T


def beams(arms: np.ndarray) -> np.ndarray:
    """U armsᵀ: one antenna-domain column (n, m) for each row of arm weights (m, n)."""
    return np.fft.fft(arms, axis=-1, norm="ortho").T


def angular(channel: np.ndarray) -> np.ndarray:
    """Qa = U_rᴴ Q U_t, for antenna-domain channels Q of shape (..., n_rx, n_tx)."""
    return np.fft.fft(np.fft.ifft(channel, axis=-2, norm="ortho"), axis=-1, norm="ortho")


def multipath(
    n_rx: int, n_tx: int, gains: ArrayLike, omega_rx: ArrayLike, omega_tx: ArrayLike
) -> np.ndarray:
    """Q = Σ gain · e_r(Ω_r) e_t(Ω_t)ᴴ: paths (..., L) to channels (..., n_rx, n_tx)."""
    arriving = steering(n_rx, omega_rx) * np.asarray(gains)[..., None]
    return arriving.swapaxes(-1, -2) @ steering(n_tx, omega_tx).conj()
