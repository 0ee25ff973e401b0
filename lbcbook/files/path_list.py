"""The CSV path list: one path a row."""

import re
from pathlib import Path

import numpy as np

from .rays import MAX_GAIN_DB, Rays, unit_vectors
from .sheet import numbered, read_sheet, require

_ELEVATIONS = ("aod_elevation_deg", "aoa_elevation_deg")
_NUMBERS = ("gain_db", "phase_deg", "aod_azimuth_deg", "aoa_azimuth_deg", *_ELEVATIONS)
_LIKE_ELEVATION = re.compile(r"ao[ad].?(el|zen)|(el|zen).*ao[ad]|^(zo[ad]|elev)", re.IGNORECASE)


def read_path_list(path: Path, text: str) -> Rays:
    """The paths, with links in order of first appearance."""
    sheet = read_sheet(path, text, "link", _NUMBERS, optional=_ELEVATIONS)
    column = sheet.numbers
    for name in _ELEVATIONS:
        if name in column:
            wanted = "an elevation from the horizon, -90 to 90 (from a zenith angle z, use 90 - z)"
            require(path, sheet, name, abs(column[name]) <= 90.001, wanted)
        elif lookalikes := list(filter(_LIKE_ELEVATION.search, sheet.unused)):
            raise ValueError(
                f"{path}: the header has {lookalikes[0]!r} but no {name}. Name it so, in degrees "
                "from the horizon, or remove it to take all elevations as 0."
            )
        else:
            column[name] = np.zeros(len(sheet.lines))
    require(path, sheet, "gain_db", column["gain_db"] <= MAX_GAIN_DB, "a path's gain in dB")
    return Rays(
        *numbered(sheet.labels),
        gain=10 ** (column["gain_db"] / 20) * np.exp(1j * np.radians(column["phase_deg"])),
        departure=unit_vectors(column["aod_azimuth_deg"], column["aod_elevation_deg"]),
        arrival=unit_vectors(column["aoa_azimuth_deg"], column["aoa_elevation_deg"]),
    )
