"""Units of voltage and time, and the size that an ECG has."""

import math
import re
import unicodedata

from .errors import EcgError

# A lead's peak-to-peak size over ten seconds. Low-voltage ECGs stay above the first, and
# amplifiers saturate below the second. They are a factor of 1000 apart, so one unit fits a size.
PLAUSIBLE_MV = (0.05, 50.0)

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
# The micro sign: as Greek mu, as UTF-8 read as Latin-1, and from Shift-JIS and DOS code pages.
_MICRO = re.compile("^(â?μ|î1⁄4|ƒê|æ|mc(?=v)|mikro)")
_OTHER_QUANTITY = re.compile(
    r"mm ?\[?hg|cm ?h2o|k?pa|mbar|%|bpm|/min|1/min|k?ohms?|°c|deg ?c?|celsius|m?l(/\w+)?|"
    r"m?g|m/s.*|m?s|sec|hz|[uμ]s|db|lux"
)


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).strip(" ()[]'\"").lower()


def millivolts(unit: str) -> float | None:
    """The millivolts in one `unit`, however it is spelled; None if it is no unit of voltage."""
    match = re.fullmatch(r"([a-z]*?)[ -]?v(olts?)?", _MICRO.sub("u", _plain(unit)))
    return round(1e3 * _PREFIXES[match[1]], 9) if match and match[1] in _PREFIXES else None


def seconds(unit: str) -> float | None:
    """The seconds in one `unit`, however it is spelled; None if it is no unit of time."""
    plain = _MICRO.sub("u", _plain(unit))
    if match := re.fullmatch(r"([a-z]*?)(s|se[ck]s?|se[ck][ou]nd(s|es?|en)?)", plain):
        return _PREFIXES.get(match[1])
    return 60.0 if re.fullmatch(r"min(utes?)?", plain) else None


def is_other_quantity(unit: str) -> bool:
    """Whether `unit` is known to measure something other than voltage."""
    return bool(_OTHER_QUANTITY.fullmatch(_plain(unit)))


def given_scale(units: str | float) -> tuple[float, bool]:
    """The millivolts that the user's `units` stand for, and whether that is per count."""
    if isinstance(units, str) and (scale := millivolts(units)):
        return scale, False
    try:
        scale = float(units)
    except (TypeError, ValueError):
        scale = math.nan
    if not (math.isfinite(scale) and scale > 0):
        raise EcgError(
            f"--units must be V, mV, uV or a positive number of millivolts per count, not {units!r}"
        )
    return scale, True


def unit_that_fits(size: float) -> str | None:
    """The unit in which a lead of this peak-to-peak size is an ECG, if there is one."""
    low, high = PLAUSIBLE_MV
    for unit, scale in (("mV", 1.0), ("µV", 1e-3), ("V", 1e3)):
        if low <= size * scale <= high:
            return unit
    return None
