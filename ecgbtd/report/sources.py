"""Each source with its waveform, spectrum and signature."""

from functools import partial

import numpy as np

from ..atrial.findings import Source
from . import fonts
from .charts import shown_spectrum
from .excerpt import Excerpt
from .paper import GUTTER, Paper, fitting_speed, magnified_gain
from .prose import section
from .sheet import ATRIAL, BODY, INK, MUTED, SMALL, WIDTH, Block, Sheet, leading
from .traces import ATRIAL_PULSE_MM, highest_gain
from .wording import INDICES

# Left edges and widths in mm. The waveform holds five seconds at the usual speed.
WAVE_WIDTH = 135.0
SPECTRUM_X, SPECTRUM_WIDTH = 141.0, 38.0
SIGNATURE_X = 186.0
CHART_HEIGHT = 15.0
# With more leads than this their names would run together.
MOST_NAMED = 16


def source_blocks(shown: Excerpt) -> list[Block]:
    """A block for each source. Without f waves no frequency is written."""
    remark = (
        "Waveform in the lead where it is largest; spectrum; signature, the source's size and "
        "sign in each lead. The rank is about twice the number of sinusoids in it."
    )
    blocks = []
    for number, source in enumerate(shown.analysis.sources):
        reason = fonts.wrapped(source.reason, WIDTH, SMALL)
        height = 4.5 + len(reason) * leading(SMALL) + CHART_HEIGHT + 4.5
        blocks.append(Block(height, partial(_draw, shown, number, reason)))
    return section("Sources", remark, blocks)


def _draw(shown: Excerpt, number: int, reason: list[str], sheet: Sheet, top: float) -> None:
    analysis = shown.analysis
    source, found = analysis.sources[number], analysis.f_waves_found
    color = ATRIAL if source.is_atrial and found else MUTED
    title = f"Source {number}: {'atrial' if source.is_atrial else 'not atrial'}"
    values = [f"{m.short.lower()} {m.of(source)}" for m in INDICES] if found else []
    x = sheet.text(0, top + 3.3, title, bold=True, color=ATRIAL if color == ATRIAL else INK)
    sheet.text(x + 3, top + 3.3, "  ·  ".join([f"rank {source.rank}", *values]), BODY)
    for k, line in enumerate(reason):
        sheet.text(0, top + 3.6 + (k + 1) * leading(SMALL), line, SMALL, color=MUTED)
    top += 4.8 + len(reason) * leading(SMALL)
    _waveform(shown, source, f"source {number}", color, sheet, top)
    _spectrum(shown, source, f"source {number} spectrum", color, sheet, top)
    _signature(shown, source, f"source {number} signature", color, sheet, top)


def _waveform(
    shown: Excerpt, source: Source, name: str, color: str, sheet: Sheet, top: float
) -> None:
    fs, start = shown.atrial.fs, shown.atrial.offset
    speed = fitting_speed(shown.atrial.duration, WAVE_WIDTH - GUTTER)
    signal = shown.of(source.signal)[: round((WAVE_WIDTH - GUTTER) / speed * fs)]
    gain = magnified_gain([signal], CHART_HEIGHT / 2, highest_gain(shown.analysis))
    paper = Paper(sheet, top, CHART_HEIGHT, start, name, speed=speed, width=WAVE_WIDTH)
    paper.pulse(10, ATRIAL_PULSE_MM, color)
    paper.trace(signal, fs, start, CHART_HEIGHT / 2, gain, color, name)
    lead = shown.atrial.leads[int(np.abs(source.signature).argmax())]
    scale = f"{speed:g} mm/s  ·  {gain:g} mm/mV  ·  from {round(start, 2):.10g} s  ·  in {lead}"
    sheet.text(0, top + CHART_HEIGHT + 2.8, scale, SMALL, color=MUTED, room=WAVE_WIDTH)


def _spectrum(
    shown: Excerpt, source: Source, name: str, color: str, sheet: Sheet, top: float
) -> None:
    spectrum = shown_spectrum(shown.analysis.spectrum(source), shown.analysis.settings.band)
    highest = spectrum.frequencies[-1]
    axes = sheet.axes(SPECTRUM_X, top, SPECTRUM_WIDTH, CHART_HEIGHT, name)
    axes.plot(spectrum.frequencies, spectrum.power, color=color, linewidth=0.7)
    axes.set(xlim=(0, highest), ylim=(0, 1.05 * spectrum.power.max() or 1))
    # Labels of our own cost a tenth of what an axis with ticks does.
    axes.set_axis_off()
    sheet.rule(top + CHART_HEIGHT, SPECTRUM_X, SPECTRUM_X + SPECTRUM_WIDTH, MUTED)
    ticks = np.arange(0, highest + 0.01, 5 * np.ceil(highest / 20))
    for hz in ticks:
        x = SPECTRUM_X + SPECTRUM_WIDTH * hz / highest
        text = f"{hz:g} Hz" if hz == ticks[-1] else f"{hz:g}"
        sheet.text(x, top + CHART_HEIGHT + 2.8, text, SMALL, color=MUTED, align="center")


def _signature(
    shown: Excerpt, source: Source, name: str, color: str, sheet: Sheet, top: float
) -> None:
    leads = shown.atrial.leads
    pitch = min(8.0, (WIDTH - SIGNATURE_X) / len(leads))
    width = pitch * len(leads)
    axes = sheet.axes(SIGNATURE_X, top, width, CHART_HEIGHT, name)
    axes.vlines(range(len(leads)), 0, source.signature, color=color, linewidth=1.6 * pitch)
    axes.set(xlim=(-0.5, len(leads) - 0.5), ylim=(-1, 1))
    axes.set_axis_off()
    sheet.rule(top + CHART_HEIGHT / 2, SIGNATURE_X, SIGNATURE_X + width, MUTED)
    size = SMALL if len(leads) <= 12 else SMALL - 1
    for k in range(0, len(leads), -(-len(leads) // MOST_NAMED)):
        x, y = SIGNATURE_X + (k + 0.5) * pitch, top + CHART_HEIGHT + 2.8
        sheet.text(x, y, leads[k], size, color=MUTED, align="center", room=max(pitch, 4.6))
