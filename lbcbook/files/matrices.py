"""A stack of complex matrices out of an array file: which variable, and which axis is which."""

import math
import re
import warnings
from itertools import permutations
from pathlib import Path

import numpy as np

from ..checks import MAX_ANTENNAS, TooLargeError, hint
from .containers import Variable, damage_reported, variables
from .disk import MAX_ARRAY_BYTES, refuse_if_over

Sizes = tuple[int | None, int | None]
Reading = tuple[int, int]  # The axes that are rx and tx; all others count links.


def _shape(variable: Variable) -> tuple[int, ...]:
    """A vector counts as a column."""
    return variable.shape + (1,) * (2 - len(variable.shape))


def _readings(variable: Variable, sizes: Sizes) -> list[Reading]:
    """The ways to take two axes as rx and tx. Where sizes cannot tell, rx comes first."""
    shape = _shape(variable)
    found: dict[tuple[int, ...], Reading] = {}
    for rx, tx in sorted(permutations(range(variable.stacked, len(shape)), 2), key=max):
        fits = sizes[0] in (None, shape[rx]) and sizes[1] in (None, shape[tx])
        if fits and (rx < tx or (sizes != (None, None) and shape[rx] != shape[tx])):
            # Which axis of length 1 is taken makes no difference.
            found.setdefault(tuple(a if shape[a] > 1 else -1 for a in (rx, tx)), (rx, tx))
    return list(found.values())


def _spelled(reading: Reading, shape: tuple[int, ...]) -> str:
    roles = {reading[0]: "rx", reading[1]: "tx"}
    words = ",".join(roles.get(axis, "link") for axis in range(len(shape)))
    return f"axes='{words}' ({shape[reading[0]]}x{shape[reading[1]]})"


def _listing(found: list[Variable]) -> str:
    shown = [f"{each.name!r} ({'x'.join(map(str, each.shape))})" for each in found[:20]]
    return ", ".join(shown) + (f" and {len(found) - 20} more" if len(found) > 20 else "")


def _choose_variable(path: Path, found: list[Variable], sizes: Sizes, name: str | None) -> Variable:
    if name is not None:
        if named := [each for each in found if each.name == name]:
            return named[0]
        near = hint(str(name), [each.name for each in found])
        raise ValueError(f"{path} has no variable {name!r}; it has {_listing(found)}.{near}")
    fitting = [each for each in found if _readings(each, sizes)] or found
    # Scalars and vectors beside a matrix are settings, such as a frequency or time stamps.
    for least in (2, 1):
        if solid := [each for each in fitting if sum(n > 1 for n in each.shape) >= least]:
            fitting = solid
            break
    if len(fitting) > 1:
        raise ValueError(
            f"{path} has several candidates: {_listing(fitting)}. Choose one with variable=NAME."
        )
    return fitting[0]


def _choose_axes(where: str, variable: Variable, sizes: Sizes, axes: str | None) -> Reading:
    shape = _shape(variable)
    if axes is not None:
        words = [word.removesuffix("s") for word in re.findall("[a-z]+", str(axes).lower())]
        if sorted(words) != ["link"] * (len(shape) - 2) + ["rx", "tx"]:
            example = ",".join(["link"] * (len(shape) - 2) + ["rx", "tx"])
            raise ValueError(f"axes must name each axis of {where}, like {example!r}, not {axes!r}")
        readings = [(words.index("rx"), words.index("tx"))]
        if any(n not in (None, shape[axis]) for n, axis in zip(sizes, readings[0], strict=True)):
            readings = []
    else:
        readings = _readings(variable, sizes)
    if not readings:
        wanted = "x".join("any" if n is None else str(n) for n in sizes)
        raise ValueError(
            f"{where} does not hold matrices of the size asked for, {wanted} (rx by tx)"
        )
    if len(readings) > 1:
        choices = " or ".join(_spelled(reading, shape) for reading in readings)
        raise ValueError(f"{where} can be read in more than one way. Choose {choices}.")
    rx, tx = readings[0]
    if axes is None and rx > tx and min(shape[rx], shape[tx]) > 1:
        message = f"{where} fits only transposed, so it was read with {_spelled((rx, tx), shape)}"
        warnings.warn(message, stacklevel=2)
    return rx, tx


def read_matrices(path: Path, sizes: Sizes, variable: str | None, axes: str | None) -> np.ndarray:
    """The complex matrices (links, rows, columns) of the given sizes, where None is any size."""
    with variables(path) as found:
        chosen = _choose_variable(path, found, sizes, variable)
        shape = _shape(chosen)
        where = f"{path}: {_listing([chosen])}"
        refuse_if_over(16 * math.prod(shape), MAX_ARRAY_BYTES, where)
        if not math.prod(shape):
            raise ValueError(f"{where} is empty")
        rx, tx = _choose_axes(where, chosen, sizes, axes)
        if max(shape[rx], shape[tx]) > MAX_ANTENNAS:
            raise TooLargeError(f"{where} has more than {MAX_ANTENNAS} antennas on a side")
        with damage_reported(path):
            values = chosen.load().reshape(shape)
    if not (finite := np.isfinite(values)).all():
        index = np.unravel_index(finite.argmin(), shape)
        raise ValueError(f"{where} has {values[index]} at {list(map(int, index))}, counted from 0")
    stack = np.moveaxis(values, (rx, tx), (-2, -1)).reshape(-1, shape[rx], shape[tx])
    return np.ascontiguousarray(stack, dtype=complex)
