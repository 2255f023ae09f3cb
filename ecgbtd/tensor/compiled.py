"""How the inner loops are compiled. Importing this imports numba, so solvers do it late."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from ecgbtd.tensor.notice import announce_compiling

# Sums may be reordered, so that they vectorize; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
_loops: list[Any] = []


def compiled(function: Callable[..., Any]) -> Any:
    """Compiles at the first call, and keeps the result on disk if anywhere is writable."""
    try:
        loop = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no folder for its cache.
        loop = numba.njit(**_OPTIONS)(function)
    _loops.append(loop)
    return loop


class _Listener(event.Listener):
    """numba raises its event only when the cache has nothing to offer."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] in _loops:
            announce_compiling()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Listener())
