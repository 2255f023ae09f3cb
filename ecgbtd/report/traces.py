"""The ECG as a cart prints it, and the atrial signal in every lead."""

import math
from functools import partial

import numpy as np

from ecgbtd_loaders import STANDARD_LEADS

from ..atrial.analysis import Analysis
from . import wording
from .excerpt import Excerpt
from .paper import (
    GAIN,
    GUTTER,
    SPEED,
    TIMES_HEIGHT,
    Paper,
    baselines,
    fitting_speed,
    magnified_gain,
)
from .prose import section
from .sheet import ATRIAL, INK, MUTED, SMALL, WASH, WIDTH, Block, Sheet

ROW_HEIGHT = 25.0
CAPTION_HEIGHT = 4.0
# Four rows of four still leave each a readable height.
MOST_LEADS = 16
ATRIAL_PULSE_MM = 5.0


def atrial_color(analysis: Analysis) -> str:
    return ATRIAL if analysis.f_waves_found else MUTED


def highest_gain(analysis: Analysis) -> float:
    """In mm/mV. Noise that is much magnified would pass for f waves."""
    return 100.0 if analysis.f_waves_found else 20.0


def lead_rows(leads: tuple[str, ...], headline: str) -> list[list[str]]:
    """The leads above the rhythm strip, row by row. An empty name is an empty place."""
    if len(leads) <= 4:
        return [[lead] for lead in leads if lead != headline]
    if set(STANDARD_LEADS) <= set(leads):
        extra = [lead for lead in leads if lead not in STANDARD_LEADS][:4]
        rows = [list(STANDARD_LEADS[row::3]) for row in range(3)]
        return [*rows, extra + [""] * (4 - len(extra))] if extra else rows
    shown = list(leads[:MOST_LEADS])
    columns = 2 if len(shown) <= 6 else 4
    count = math.ceil(len(shown) / columns)
    shown += [""] * (columns * count - len(shown))
    return [shown[row::count] for row in range(count)]


def ecg_block(shown: Excerpt, room: float = math.inf, *, all_leads: bool = True) -> Block:
    """The leads, then the headline lead with its atrial signal, in at most `room` mm."""
    rows = lead_rows(shown.ecg.leads, shown.analysis.lead) if all_leads else []
    around = CAPTION_HEIGHT + TIMES_HEIGHT
    height = min((len(rows) + 2) * ROW_HEIGHT, room - around) // 5 * 5
    return Block(height + around, partial(_draw_ecg, shown, rows, height, all_leads))


def _draw_ecg(
    shown: Excerpt, rows: list[list[str]], height: float, all_leads: bool, sheet: Sheet, top: float
) -> None:
    analysis, ecg = shown.analysis, shown.ecg
    rows = [*rows, [analysis.lead]]
    left_out = len(set(ecg.leads).difference(*rows)) if all_leads else 0
    sheet.text(0, top + 2.8, _caption(shown, left_out), SMALL, color=MUTED)
    paper = Paper(sheet, top + CAPTION_HEIGHT, height, ecg.offset, "ecg")
    atrial = shown.atrial.lead(analysis.lead)
    gain = magnified_gain([atrial], 8, highest_gain(analysis))
    pieces = [_pieces(shown, row) for row in rows]
    reaches = [_reach(np.concatenate([piece for *_, piece in row]), GAIN) for row in pieces]
    *levels, lowest = baselines([*reaches, (12.0, 8.0)], height)
    for row, level in zip(pieces, levels, strict=True):
        paper.pulse(level, GAIN, INK)
        for lead, start, piece in row:
            paper.trace(piece, ecg.fs, start, level, GAIN, INK, lead)
            if start > ecg.offset:
                paper.axes.plot([start] * 2, [level - 3, level + 3], color=INK, linewidth=0.4)
            end = paper.label(start, level - 6.5, lead, INK)
            if absence := _absence(analysis, lead, piece):
                paper.remark(end, level - 6.5, absence)
    color, start = atrial_color(analysis), shown.atrial.offset
    paper.pulse(lowest, ATRIAL_PULSE_MM, color)
    paper.trace(atrial, ecg.fs, start, lowest, gain, color, f"{analysis.lead} atrial")
    end = paper.label(ecg.offset, lowest - 7.5, f"{analysis.lead} atrial", color)
    found = "" if analysis.f_waves_found else "; no f waves found"
    paper.remark(end, lowest - 7.5, _scale(gain) + found)
    if shown.atrial.duration < ecg.duration - 0.1:
        upper = max(0.0, levels[-1] - 12)
        wide = shown.atrial.duration * SPEED
        sheet.box(paper.x(start), paper.top + upper, wide, height - upper, color=WASH, linewidth=0)
    paper.times()


def _caption(shown: Excerpt, left_out: int) -> str:
    analysis, ecg = shown.analysis, shown.ecg
    low, high = analysis.settings.passband
    parts = [f"{SPEED:g} mm/s", f"{GAIN:g} mm/mV", f"filter {low:g}–{high:g} Hz"]
    if ecg.duration < analysis.record.duration or ecg.offset:
        parts.append(f"{wording.span(ecg.offset, ecg.duration)} of the recording")
    if shown.atrial.duration < ecg.duration - 0.1:
        parts.append(
            f"shaded: the span analysed, {wording.span(analysis.start, analysis.duration)}"
        )
    if left_out:
        parts.append(f"{wording.counted(left_out, 'more lead')} not shown")
    return "  ·  ".join(parts)


def _pieces(shown: Excerpt, row: list[str]) -> list[tuple[str, float, np.ndarray]]:
    """Each lead of a row, with the start and the samples of its share of the time."""
    ecg = shown.ecg
    edges = np.linspace(0, ecg.signals.shape[1], len(row) + 1).astype(int)
    return [
        (lead, ecg.offset + edges[k] / ecg.fs, ecg.lead(lead)[edges[k] : edges[k + 1]])
        for k, lead in enumerate(row)
        if lead
    ]


def _reach(signal: np.ndarray, gain: float) -> tuple[float, float]:
    """The mm that a row needs above and below. One wild lead must not take all the room."""
    mm = gain * np.nan_to_num(signal)
    return float(np.clip(mm.max(), GAIN + 1, 22)), float(np.clip(-mm.min(), 4, 22))


def _absence(analysis: Analysis, lead: str, signal: np.ndarray) -> str:
    if np.isnan(signal).all():
        return "no signal"
    return "" if analysis._draft.live[analysis.record.leads.index(lead)] else "not analysed"


def _scale(gain: float) -> str:
    return f"{gain:g} mm/mV, pulse {ATRIAL_PULSE_MM / gain:g} mV"


def atrial_blocks(shown: Excerpt, room: float = 150) -> list[Block]:
    """The atrial signal in every lead at one gain, in blocks of at most `room` mm."""
    analysis, atrial = shown.analysis, shown.atrial
    count = math.ceil(len(atrial.leads) / MOST_LEADS)
    each = math.ceil(len(atrial.leads) / count)
    pitch = min(15.0, (room - TIMES_HEIGHT - 5) // each)
    gain = magnified_gain(atrial.signals, 0.65 * pitch, highest_gain(analysis))
    speed = fitting_speed(atrial.duration, WIDTH - GUTTER)
    color = atrial_color(analysis)

    def draw(leads: tuple[str, ...], height: float, sheet: Sheet, top: float) -> None:
        paper = Paper(sheet, top, height, atrial.offset, "atrial", speed=speed)
        for k, lead in enumerate(leads):
            level = round(height / 2 + 1 + (k - (len(leads) - 1) / 2) * pitch)
            # A short name fits beside its trace, where it hides none of it.
            if len(lead) <= 4:
                sheet.text(0.8, top + level + 1, lead, bold=True)
                end = atrial.offset
            else:
                end = paper.label(atrial.offset - GUTTER / speed, level - pitch / 3, lead, INK)
            if absence := _absence(analysis, lead, atrial.lead(lead)):
                paper.remark(end, level + 1, absence)
            else:
                paper.trace(atrial.lead(lead), atrial.fs, atrial.offset, level, gain, color, lead)
        paper.times()

    blocks = []
    for first in range(0, len(atrial.leads), each):
        leads = atrial.leads[first : first + each]
        height = (len(leads) * pitch + 5) // 5 * 5
        blocks.append(Block(height + TIMES_HEIGHT, partial(draw, leads, height)))
    remark = f"{speed:g} mm/s  ·  {gain:g} mm/mV: a large square is {5 / gain:g} mV"
    if not analysis.f_waves_found:
        remark += "  ·  No f waves found: this is only what the separation left."
    return section("Atrial signal", remark, blocks)
