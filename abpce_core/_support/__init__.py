"""Small tools that know nothing of reliability. `kernels` is left out, since it loads numba."""

from abpce_core._support.geometry import SAME_POINT, nearest_distance
from abpce_core._support.labels import aligned_rows, by_label, data_frame
from abpce_core._support.lazy import lazy
from abpce_core._support.progress import live_line, waiting
from abpce_core._support.showing import Printable, as_json
from abpce_core._support.values import Array, Mask, floats, is_missing, real, whole

__all__ = [
    "SAME_POINT",
    "Array",
    "Mask",
    "Printable",
    "aligned_rows",
    "as_json",
    "by_label",
    "data_frame",
    "floats",
    "is_missing",
    "lazy",
    "live_line",
    "nearest_distance",
    "real",
    "waiting",
    "whole",
]
