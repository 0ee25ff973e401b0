"""A batch of angular channels, stored by their paths."""

from typing import NamedTuple, Self

import numpy as np


class Paths(NamedTuple):
    """Channel t has gains[k] in cells[k], for starts[t] <= k < starts[t + 1].

    A cell is rx_bin·n_tx + tx_bin. A channel's cells are distinct, but for entries of gain zero.

    >>> paths = Paths.from_dense(np.array([[[0, 2j], [0, 0]]]))
    >>> paths.cells.tolist(), paths.dense(2, 2).tolist()
    ([1], [[[0j, 2j], [0j, 0j]]])
    """

    starts: np.ndarray
    cells: np.ndarray
    gains: np.ndarray

    @classmethod
    def from_rows(cls, cells: np.ndarray, gains: np.ndarray) -> Self:
        """From arrays (channels, L)."""
        return cls(np.arange(len(cells) + 1) * cells.shape[1], cells.ravel(), gains.ravel())

    @classmethod
    def from_dense(cls, channels: np.ndarray) -> Self:
        """From angular channels (channels, n_rx, n_tx)."""
        size = channels.shape[1] * channels.shape[2]
        where = np.flatnonzero(channels)
        starts = np.searchsorted(where, np.arange(len(channels) + 1) * size)
        return cls(starts, where % size, channels.ravel()[where].astype(complex))

    def dense(self, n_rx: int, n_tx: int) -> np.ndarray:
        """The angular channels (channels, n_rx, n_tx)."""
        channels = np.zeros((len(self.starts) - 1, n_rx * n_tx), complex)
        owners = np.repeat(np.arange(len(channels)), np.diff(self.starts))
        used = self.gains != 0
        channels[owners[used], self.cells[used]] = self.gains[used]
        return channels.reshape(-1, n_rx, n_tx)
