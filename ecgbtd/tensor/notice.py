"""Tells a front end that compiling is about to begin, without importing numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_waiting: dict[object, Callable[[], object]] = {}


@contextmanager
def when_compiling(say: Callable[[], object]) -> Iterator[None]:
    """Calls `say` once if an inner loop has to be compiled within the block, just before it is.

    That takes some seconds, at the first use after installing. `say` runs in the thread that
    compiles. Loops that are found in the cache do not call it.
    """
    key = object()
    _waiting[key] = say
    try:
        yield
    finally:
        _waiting.pop(key, None)


def announce_compiling() -> None:
    for key in list(_waiting):
        if (say := _waiting.pop(key, None)) is not None:
            say()
