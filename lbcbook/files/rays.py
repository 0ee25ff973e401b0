"""Paths as a ray tracer gives them, and the channel matrices that they add up to."""

from dataclasses import dataclass

import numpy as np

from ..arrays import multipath

MAX_GAIN_DB = 1000  # Far beyond any link, and far from overflow.
_PATHS_AT_ONCE = 1024


def unit_vectors(azimuth_deg: np.ndarray, elevation_deg: np.ndarray) -> np.ndarray:
    """Directions (..., 3), with azimuth from x toward y and elevation from the horizon."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


@dataclass(frozen=True)
class Rays:
    """Path k belongs to link names[link[k]], has the complex gain α, and two directions (3)."""

    names: list[str]
    link: np.ndarray
    gain: np.ndarray
    departure: np.ndarray
    arrival: np.ndarray

    def matrices(
        self, n_rx: int, n_tx: int, rx_axis: np.ndarray, tx_axis: np.ndarray
    ) -> np.ndarray:
        """Q (links, n_rx, n_tx) for arrays along these unit vectors."""
        gain = self.gain * np.sqrt(n_rx * n_tx)
        omega_rx, omega_tx = self.arrival @ rx_axis, self.departure @ tx_axis
        order = np.argsort(self.link, kind="stable")
        starts = np.searchsorted(self.link[order], np.arange(len(self.names) + 1))
        channels = np.zeros((len(self.names), n_rx, n_tx), complex)
        for link, channel in enumerate(channels):
            for start in range(starts[link], starts[link + 1], _PATHS_AT_ONCE):
                own = order[start : min(start + _PATHS_AT_ONCE, starts[link + 1])]
                channel += multipath(n_rx, n_tx, gain[own], omega_rx[own], omega_tx[own])
        return channels
