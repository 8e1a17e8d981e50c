"""Surrogates. Compiled kernels are imported on the first fit, which keeps start-up quick."""
