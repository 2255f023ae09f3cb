"""NumPy's .npy and .npz files. Arrays of objects are pickles, and are never opened."""

import math
import tokenize
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import limits
from ..errors import EcgError
from ..source import Source, read_bytes
from ..tabular.variables import source_among

# What numpy's parser of headers and zipfile raise for damaged bytes.
_DAMAGE = (
    ValueError,
    TypeError,
    SyntaxError,
    EOFError,
    RuntimeError,
    OverflowError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)
_PICKLE = "Python objects, which are never unpickled since that can run code"


def read(path: Path) -> Source:
    """The ECG in an array, or among the arrays of an archive."""
    notes: list[str] = []
    try:
        variables = _archive(path, notes) if read_bytes(path, 0, 2) == b"PK" else _single(path)
    except EcgError:
        raise
    except _DAMAGE as error:
        raise EcgError(f"it is a cut or damaged NumPy file ({str(error)[:100]})") from error
    return source_among(variables, notes)


def _header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], Any, np.dtype]:
    """An array's shape, order and type, once it is sure that the file's `size` holds it."""
    is_first = np.lib.format.read_magic(file) == (1, 0)
    parse = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):
        shape, is_fortran, dtype = parse(file)
    if (
        not dtype.hasobject
        and not 0 <= math.prod(shape) * max(1, dtype.itemsize) <= size - file.tell()
    ):
        raise EcgError(f"it is cut short: it does not hold the array of shape {shape} it claims")
    return shape, "F" if is_fortran else "C", dtype


def _single(path: Path) -> dict[str, Any]:
    with open(path, "rb") as file:
        shape, order, dtype = _header(file, path.stat().st_size)
        offset = file.tell()
    if dtype.hasobject:
        raise EcgError(f"it holds {_PICKLE}; save an array of numbers")
    return {"data": _plain(np.memmap(path, dtype, "r", offset, shape, order))}


def _archive(path: Path, notes: list[str]) -> dict[str, Any]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(size, limits.MAX_PARSED_BYTES, "for an unpacked .npz file")
        limits.check_memory(size)
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shape, order, dtype = _header(file, member.file_size)
                if dtype.hasobject:
                    notes.append(f"The array {name[:40]!r} was left out: it holds {_PICKLE}.")
                    continue
                array = np.frombuffer(file.read(), dtype, math.prod(shape))
                variables[name] = _plain(array.reshape(shape, order=order))
    if notes and not variables:
        raise EcgError(f"it holds only {_PICKLE}; save an array of numbers")
    return variables


def _plain(array: np.ndarray) -> Any:
    """Records as a dict of their fields, and texts as a list."""
    if array.dtype.names:
        return {name: _plain(array[name]) for name in array.dtype.names}
    if array.dtype.kind in "SU":
        return np.ravel(array)[: limits.MAX_CHANNELS + 1].astype(str).tolist()
    return np.asarray(array)
