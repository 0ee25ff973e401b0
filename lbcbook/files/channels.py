"""`read_channels`: any supported file to antenna-domain channel matrices."""

import re
from typing import Any

import numpy as np

from .. import checks
from .containers import container_kind
from .disk import MAX_ARRAY_BYTES, PathLike, existing_file, refuse_if_over
from .matrices import read_matrices
from .nist import read_nist
from .path_list import read_path_list
from .rays import unit_vectors
from .text import read_text

DEFAULT_ANTENNAS = 15
DEFAULT_CARRIER_HZ = 60e9
_JSON_START = re.compile(r"\s*(\[\s*)?(\{\s*[\"}]|\{\s*$|\]\s*$)")


def _axis_vector(name: str, axis: Any) -> np.ndarray:
    """The unit vector of 'x', 'y' or 'z', of an azimuth in degrees, or of any (x, y, z)."""
    parts = checks.axis(name, axis)
    if isinstance(parts, str):
        return np.eye(3)["xyz".index(parts)]
    if len(parts) == 1:
        return unit_vectors(np.array(parts[0]), np.array(0.0))
    return np.array(parts) / np.linalg.norm(parts)


def read_links(
    path: PathLike,
    n_rx: int | None = None,
    n_tx: int | None = None,
    *,
    carrier_hz: float = DEFAULT_CARRIER_HZ,
    rx_axis: Any = "x",
    tx_axis: Any = "x",
    variable: str | None = None,
    axes: str | None = None,
    encoding: str | None = None,
) -> tuple[list[str], np.ndarray]:
    """The links' names, and what `read_channels` returns."""
    n_rx, n_tx = (
        None if n is None else checks.whole(name, n, 1, checks.MAX_ANTENNAS)
        for name, n in (("n_rx", n_rx), ("n_tx", n_tx))
    )
    carrier_hz = checks.real("carrier_hz", carrier_hz, *checks.CARRIER_RANGE_HZ)
    along = _axis_vector("rx_axis", rx_axis), _axis_vector("tx_axis", tx_axis)
    file = existing_file(path)
    if container_kind(file):
        if not np.allclose(along, [1, 0, 0]):
            raise ValueError(f"{file} holds finished matrices, so rx_axis and tx_axis cannot apply")
        channels = read_matrices(file, (n_rx, n_tx), variable, axes)
        return [str(link) for link in range(len(channels))], channels
    if file.suffix.lower() in (".mat", ".npy", ".npz"):
        raise ValueError(f"{file} is not a NumPy or MATLAB (v5 to v7.3) file, or it is cut off")
    if variable is not None or axes is not None:
        raise ValueError(f"{file} is a list of paths, so variable and axes cannot apply")
    text = read_text(file, encoding)
    is_json = file.suffix.lower() in (".json", ".jsonl") or _JSON_START.match(text)
    rays = read_nist(file, text, carrier_hz) if is_json else read_path_list(file, text)
    n_rx, n_tx, links = n_rx or DEFAULT_ANTENNAS, n_tx or DEFAULT_ANTENNAS, len(rays.names)
    what = f"{file}, as {links:,} matrices of {n_rx}x{n_tx},"
    refuse_if_over(16 * links * n_rx * n_tx, MAX_ARRAY_BYTES, what)
    return rays.names, rays.matrices(n_rx, n_tx, *along)


def read_channels(
    path: PathLike, n_rx: int | None = None, n_tx: int | None = None, **options: Any
) -> np.ndarray:
    """The antenna-domain channels Q (links, n_rx, n_tx) in a file. No paths gives zeros.

    The file is NIST Q-D output, a CSV path list, or complex matrices in .npy, .npz or .mat. A size
    left out is 15 for a list of paths, and the file's own for matrices. Options:

    carrier_hz: turns Q-D delays into phases; 60e9 unless given.
    rx_axis, tx_axis: the line of each array: "x" (the default), "y", "z", an azimuth in degrees
        or a vector (x, y, z).
    variable, axes: which array to take and how, as in variable="H", axes="rx,tx,link".
    encoding: a text file's code page, if it is not UTF-8, UTF-16 or Windows-1252.
    """
    known = read_links.__kwdefaults__ or {}
    for name in options.keys() - set(known):
        raise TypeError(f"read_channels has no option {name!r}.{checks.hint(name, known)}")
    return read_links(path, n_rx, n_tx, **options)[1]
