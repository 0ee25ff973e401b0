"""Beam discovery with linear block codes: the helper package of the lbcbook notebooks.

>>> import lbcbook as lb
>>> lb.Design.for_channel(n_rx=15, n_tx=15, paths=1).measurements
16
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .alignment import align
    from .decoders import decode
    from .design import Design
    from .files.channels import read_channels
    from .model import Model
    from .simulation import simulate

__all__ = ["Design", "Model", "align", "decode", "read_channels", "simulate"]

# Loaded on first use, so that a `make figures` with nothing to do need not wait for numba.
_HOMES = {
    "Design": ".design",
    "Model": ".model",
    "align": ".alignment",
    "decode": ".decoders",
    "read_channels": ".files.channels",
    "simulate": ".simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lbcbook' has no attribute {name!r}; it offers {__all__}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
