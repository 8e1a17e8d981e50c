"""A told value as an observation with an error. See docs/noise.md."""
