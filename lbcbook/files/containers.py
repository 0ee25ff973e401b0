"""The numeric arrays inside .npy, .npz and .mat files, listed before any is loaded."""

import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..checks import TooLargeError
from .disk import MAX_ARRAY_BYTES, refuse_if_over

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAX_NESTING = 8


class Variable(NamedTuple):
    """An array that a file holds. `stacked` ones are a cell of equal matrices, along axis 0."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    stacked: bool = False


def container_kind(path: Path) -> str | None:
    """'npy', 'npz', 'mat5' or 'mat73' by the file's first bytes, or None for anything else."""
    with path.open("rb") as file:
        head = file.read(520)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"PK\x03\x04"):
        return "npz"
    if _HDF5 in (head[:8], head[512:]):
        return "mat73"
    return "mat5" if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI") else None


def _npy(name: str, opened: Callable[[], IO[bytes]]) -> Iterator[Variable]:
    def load() -> np.ndarray:
        with opened() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with opened() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    if dtype.kind in "iufc":
        yield Variable(name, shape, load)


def _cell(name: str, items: list[list[Variable]]) -> Iterator[Variable]:
    """A cell's arrays one by one, or as one stack of links if all are matrices of one shape."""
    members = [variable for item in items for variable in item]
    shapes = {variable.shape for variable in members}
    plain = all(len(item) == 1 and item[0].name.endswith("}") for item in items)
    if plain and len(items) > 1 and len(shapes) == 1 and len(shape := shapes.pop()) == 2:
        yield Variable(
            name, (len(items), *shape), lambda: np.stack([v.load() for v in members]), True
        )
    else:
        yield from members


def _mat5_value(name: str, value: Any) -> Iterator[Variable]:
    if hasattr(value, "toarray"):
        yield Variable(name, value.shape, value.toarray)
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.kind in "iufc":
        yield Variable(name, value.shape, lambda: value)
    elif value.dtype.names:
        for k, item in enumerate(value.ravel(order="F"), 1):
            owner = f"{name}({k})" if value.size > 1 else name
            for field in value.dtype.names:
                yield from _mat5_value(f"{owner}.{field}", item[field])
    elif value.dtype.kind == "O":
        items = enumerate(value.ravel(order="F"), 1)
        yield from _cell(name, [list(_mat5_value(f"{name}{{{k}}}", item)) for k, item in items])


def _mat5_size(file: IO[bytes]) -> int:
    """The bytes of all variables once unpacked, from their tags alone."""
    tag_format = "<II" if file.read(128).endswith(b"IM") else ">II"
    total = 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(tag_format, tag)
        end = file.tell() + size
        if kind == 15:  # Compressed: the variable's own tag comes first inside.
            _, size = struct.unpack(tag_format, zlib.decompressobj().decompress(file.read(4096), 8))
        total += size
        file.seek(end)
    return total


def _mat5(path: Path) -> Iterator[Variable]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        refuse_if_over(_mat5_size(file), MAX_ARRAY_BYTES, f"{path}, unpacked,")
        file.seek(0)
        contents = loadmat(file)
    for name, value in contents.items():
        if not name.startswith("__"):
            yield from _mat5_value(name, value)


def _mat73(name: str, node: Any, matlab: bool, depth: int = 0) -> Iterator[Variable]:
    """MATLAB stores the axes reversed, and a complex number as a (real, imag) record."""
    import h5py

    def load() -> np.ndarray:
        values = node[()]
        values = values["real"] + 1j * values["imag"] if values.dtype.names else values
        return np.asarray(values.T if matlab else values)

    if depth > _MAX_NESTING:
        return
    if isinstance(node, h5py.Group):
        for key in node:
            # Other kinds of link may lead to other files.
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _mat73(f"{name}.{key}".lstrip("."), node[key], matlab, depth + 1)
        return
    kind = node.attrs.get("MATLAB_class", "")
    skipped = kind in ("char", "logical", b"char", b"logical") or "MATLAB_empty" in node.attrs
    if skipped or not node.shape or node.external or node.is_virtual:
        return
    if h5py.check_ref_dtype(node.dtype):
        refuse_if_over(1024 * math.prod(node.shape), MAX_ARRAY_BYTES, f"the cell {name}")
        items = [(f"{name}{{{k}}}", node.file[ref]) for k, ref in enumerate(node[()].ravel(), 1)]
        yield from _cell(name, [list(_mat73(*item, matlab, depth + 1)) for item in items])
    elif node.dtype.kind in "iufc" or set(node.dtype.names or ()) == {"real", "imag"}:
        yield Variable(name, node.shape[::-1] if matlab else node.shape, load)


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into one clear error."""
    try:
        yield
    except (TooLargeError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(f"{path} is damaged or cut off ({error})") from None


@contextmanager
def variables(path: Path) -> Iterator[list[Variable]]:
    """The file's numeric arrays, which can be loaded inside the block. Nothing is unpickled."""
    kind = container_kind(path)
    with ExitStack() as stack:
        with damage_reported(path):
            if kind == "npy":
                found = list(_npy(path.stem, lambda: path.open("rb")))
            elif kind == "npz":
                archive = stack.enter_context(zipfile.ZipFile(path))
                members = [member for member in archive.namelist() if member.endswith(".npy")]
                found = [v for m in members for v in _npy(m[:-4], partial(archive.open, m))]
            elif kind == "mat5":
                found = list(_mat5(path))
            else:
                import h5py

                file = stack.enter_context(h5py.File(path, "r"))
                tagged = any("MATLAB_class" in getattr(file.get(key), "attrs", ()) for key in file)
                matlab = tagged or file.userblock_size > 0 or path.suffix.lower() == ".mat"
                found = list(_mat73("", file, matlab))
        if not found:
            raise ValueError(
                f"{path} holds no numeric array. Pickled object arrays are never loaded; "
                "a spreadsheet must be saved as CSV."
            )
        yield found
