"""The output of NIST's quasi-deterministic (Q-D) ray tracer: a JSON object per directed link."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .rays import MAX_GAIN_DB, Rays, unit_vectors

_FIELDS = ("Delay", "Gain", "Phase", "AODEL", "AODAZ", "AOAEL", "AOAAZ")
_BETWEEN_OBJECTS = re.compile(r"[\s,]*")


def _objects(path: Path, text: str) -> Iterator[tuple[str, Any]]:
    """Each link and where it starts, be they one to a line, indented, or wrapped in a list."""
    decoder, position, line = json.JSONDecoder(parse_int=float), 0, 1
    while (gap := _BETWEEN_OBJECTS.match(text, position)) and (start := gap.end()) < len(text):
        line += text.count("\n", position, start)
        try:
            value, position = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise ValueError(
                f"{path}, line {error.lineno}, column {error.colno}: not valid JSON "
                f"({error.msg}); the file may be cut off"
            ) from None
        except RecursionError:
            raise ValueError(f"{path}, line {line}: nested too deeply for Q-D output") from None
        if isinstance(value, list):
            yield from ((f"{path}, line {line}, link {k + 1}", one) for k, one in enumerate(value))
        else:
            yield f"{path}, line {line}", value
        line += text.count("\n", start, position)


def _steps(where: str, link: Any, field: str) -> list[list[Any]]:
    """A field as [time][path]. MATLAB writes a list of one as a bare number."""
    if not isinstance(link, dict) or field not in link:
        raise ValueError(f"{where}: no {field}; a Q-D link is an object with {', '.join(_FIELDS)}")
    steps = link[field] if isinstance(link[field], list) else [link[field]]
    if len(steps) > 1 and all(isinstance(step, float) for step in steps):
        raise ValueError(
            f"{where}, column {field}: a flat list could be one time step or one path a step. "
            "Write it as [time][path]."
        )
    return [[] if step is None else step if isinstance(step, list) else [step] for step in steps]


def _values(where: str, link: Any) -> tuple[list[int], np.ndarray]:
    """The number of paths at each time step, and the fields (7, paths in all)."""
    counts, rows = [len(step) for step in _steps(where, link, _FIELDS[0])], []
    for field in _FIELDS:
        steps, here = _steps(where, link, field), f"{where}, column {field}"
        if len(steps) != len(counts):
            raise ValueError(f"{here}: {len(steps)} time steps, but Delay has {len(counts)}")
        limit = MAX_GAIN_DB if field == "Gain" else 1e100
        for time, (step, count) in enumerate(zip(steps, counts, strict=True)):
            if len(step) != count:
                raise ValueError(f"{here}[{time}]: {len(step)} paths, but Delay has {count}")
            for k, value in enumerate(step):
                if not isinstance(value, float) or not -1e100 < value <= limit:
                    shown = f"{json.dumps(value):.40}"
                    raise ValueError(f"{here}[{time}][{k}]: {shown} is not a usable number")
        rows.append([value for step in steps for value in step])
    return counts, np.array(rows, dtype=float)


def _name(link: dict[str, Any]) -> str:
    ids = ((key, link[key]) for key in ("TX", "RX", "PAA_TX", "PAA_RX") if key in link)
    return " ".join(f"{key}={str(value).removesuffix('.0')}" for key, value in ids)


def read_nist(path: Path, text: str, carrier_hz: float) -> Rays:
    """The paths, with each time step of each link as a link of its own, in file order."""
    links = [(*_values(where, link), _name(link)) for where, link in _objects(path, text)]
    if not links:
        raise ValueError(f"{path} holds no links")
    # A link that never has a path may be written as [], yet it lasts as long as the others.
    silence = [0] * max(1, *(len(counts) for counts, _, _ in links))
    names, sizes = [], []
    for counts, _, name in links:
        names += [f"{name} t={time}" for time in range(len(counts or silence))]
        sizes += counts or silence
    delay, gain_db, phase, *angles = np.hstack([values for _, values, _ in links])
    aod_zenith, aod_azimuth, aoa_zenith, aoa_azimuth = angles
    return Rays(
        names,
        link=np.repeat(np.arange(len(names)), sizes),
        gain=10 ** (gain_db / 20) * np.exp(1j * (phase - 2 * np.pi * carrier_hz * delay)),
        departure=unit_vectors(aod_azimuth, 90 - aod_zenith),
        arrival=unit_vectors(aoa_azimuth, 90 - aoa_zenith),
    )
