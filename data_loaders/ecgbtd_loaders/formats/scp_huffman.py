"""The Huffman coding of SCP-ECG: the tables of section 2, and the bit streams that use them."""

import struct
from typing import NamedTuple

import numpy as np

from ..errors import EcgError

_DEFAULT_TABLE = 19999
_MAX_PREFIX_BITS = 32


class Code(NamedTuple):
    """What a prefix means: `value`, or a number in `extra` more bits, or a `switch` of table."""

    value: int
    extra: int = 0
    switch: bool = False


# Codes by their prefix, written in "0" and "1".
Table = dict[str, Code]


def _default_table() -> Table:
    table = {"0": Code(0), "1111111110": Code(0, 8), "1111111111": Code(0, 16)}
    for size in range(1, 9):
        table |= {"1" * size + "00": Code(size), "1" * size + "01": Code(-size)}
    return table


def read_tables(section: bytes) -> list[Table]:
    """The tables that section 2 defines; none if the samples are not Huffman-coded."""
    (count,) = struct.unpack_from("<H", section) if section else (0,)
    if count == _DEFAULT_TABLE:
        return [_default_table()]
    tables, at = [], 2
    for _ in range(count):
        (entries,) = struct.unpack_from("<H", section, at)
        table: Table = {}
        for entry in range(at + 2, at + 2 + 9 * entries, 9):
            prefix, whole, mode, value, code = struct.unpack_from("<BBBhI", section, entry)
            if not (prefix <= _MAX_PREFIX_BITS and max(1, prefix) <= whole <= prefix + 32):
                raise EcgError("its Huffman table is damaged")
            # A code's first bit is stored as the least significant.
            table[f"{code:032b}"[::-1][:prefix]] = Code(value, whole - prefix, switch=mode == 0)
        tables.append(table)
        at += 2 + 9 * entries
    return tables


def decode(data: bytes, tables: list[Table], most: int) -> np.ndarray:
    """Up to `most` values of one lead's stream, which begins in the first table."""
    bits = (np.unpackbits(np.frombuffer(data, np.uint8)) + ord("0")).tobytes().decode()
    sizes = [sorted(set(map(len, table))) for table in tables]
    values: list[int] = []
    at = current = 0
    while len(values) < most and at < len(bits):
        for size in sizes[current]:
            if code := tables[current].get(bits[at : at + size]):
                break
        else:
            if len(bits) - at <= _MAX_PREFIX_BITS:
                break
            raise EcgError("its samples do not fit its Huffman table")
        at += size + code.extra
        if at > len(bits):
            break
        if code.switch:
            if not 1 <= code.value <= len(tables):
                raise EcgError("its Huffman table switches to one that it does not have")
            current = code.value - 1
        elif code.extra:
            sign = 1 << code.extra - 1
            values.append((int(bits[at - code.extra : at], 2) ^ sign) - sign)
        else:
            values.append(code.value)
    return np.array(values, dtype=np.int64)
