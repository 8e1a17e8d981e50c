"""Probabilities with columns that the study sets, and weights on the sample."""
