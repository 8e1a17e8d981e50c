"""The conformance checks. Each takes a component, and raises if it breaks a rule."""

from abpce_core._conformance.running import check_component, parametrize_with_checks

__all__ = ["check_component", "parametrize_with_checks"]
