"""Argument checks whose messages give the name, the value and what would be valid."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from math import log10
from numbers import Integral, Real
from typing import Any

MAX_ANTENNAS = 4096
MAX_ADC_BITS = 16
MAX_SNR_DB = 200
CARRIER_RANGE_HZ = (1e6, 1e13)


class TooLargeError(ValueError):
    """A valid request that would need more time or memory than a stated limit allows."""


def spelled(count: int) -> str:
    """A count for a message, however large.

    >>> spelled(179841), spelled(2**1000)
    ('179,841', 'over 10^301')
    """
    return f"{count:,}" if count < 10**30 else f"over 10^{int(log10(count))}"


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number in range.

    >>> whole("trials", 1e5)
    100000
    """
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    message = f"{name} must be a whole number {span}, not {value!r}"
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(message)
    if number < least or (most is not None and number > most):
        raise ValueError(message)
    return int(number)


def real(name: str, value: Any, least: float, most: float) -> float:
    """`value` as a float, if it is a number in range. NaN never is."""
    message = f"{name} must be a number from {least:g} to {most:g}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not least <= float(value) <= most:
        raise ValueError(message)
    return float(value) + 0.0  # -0.0 becomes 0.0


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse a value that is not of this class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {value!r:.80}")


def hint(word: str, options: Collection[str]) -> str:
    """A question that names the option nearest to `word`, or nothing if none is near."""
    by_lower = {option.lower(): option for option in options}
    near = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """`value`, if it is one of the options.

    >>> choice("decoder", "tabel", ["table", "joint"])
    Traceback (most recent call last):
    ValueError: decoder must be one of 'table', 'joint', not 'tabel'. Did you mean 'table'?
    """
    message = f"{name} must be one of {', '.join(map(repr, options))}, not {value!r:.80}."
    if not isinstance(value, str):
        raise TypeError(message)
    if value not in options:
        raise ValueError(message + hint(value, options))
    return value


def axis(name: str, value: Any) -> str | list[float]:
    """An array's line: 'x', 'y' or 'z', or a list of one azimuth or of three components."""
    if isinstance(value, str):
        return choice(name, value.lower(), tuple("xyz"))
    given = value if isinstance(value, Iterable) else [value]
    parts = [real(name, part, -1e9, 1e9) for part in given]
    if len(parts) != 1 and (len(parts) != 3 or not any(parts)):
        raise ValueError(
            f"{name} must be 'x', 'y', 'z', an azimuth in degrees or a non-zero (x, y, z), "
            f"not {value!r}"
        )
    return parts


def path_count(name: str, paths: Any, n_rx: int, n_tx: int) -> int:
    """`paths` as an int, if an n_rx × n_tx channel has room for that many."""
    count = whole(name, paths)
    if count > n_rx * n_tx:
        raise ValueError(
            f"{name} must be at most the {n_rx * n_tx} cells of a {n_rx}x{n_tx} channel, "
            f"not {count}"
        )
    return count
