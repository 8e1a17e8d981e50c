"""Compiling numba kernels and running them on several cores, for plugin authors."""

from abpce_core._support.kernels import kernel, on_all_cores

__all__ = ["kernel", "on_all_cores"]
