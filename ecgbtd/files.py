"""Writing a file whole or not at all. The readers' package writes files too, so it holds this."""

from ecgbtd_loaders.files import PARTIAL_SUFFIX, whole_file

__all__ = ["PARTIAL_SUFFIX", "whole_file"]
