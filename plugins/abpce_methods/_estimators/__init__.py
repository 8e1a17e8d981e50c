"""Estimators of Pf on the surrogate."""
