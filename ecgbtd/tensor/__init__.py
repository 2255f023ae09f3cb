"""Tensor decompositions that find their own ranks. Nothing here knows of ECGs."""

from ecgbtd.tensor.hankel import dehankelize, hankelize
from ecgbtd.tensor.notice import when_compiling
from ecgbtd.tensor.penalized import agl, btd_irls, cagl
from ecgbtd.tensor.progress import Progress
from ecgbtd.tensor.results import Block, BlockFit, CPFit

__all__ = [
    "Block",
    "BlockFit",
    "CPFit",
    "Progress",
    "agl",
    "btd_irls",
    "cagl",
    "dehankelize",
    "hankelize",
    "when_compiling",
]
