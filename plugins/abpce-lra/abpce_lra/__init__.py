"""Low-rank tensor approximation as a surrogate for abpce."""

from abpce_core import hookimpl
from abpce_lra._surrogate import LowRank

__all__ = ["LowRank"]


@hookimpl
def abpce_surrogates() -> dict[str, type]:
    return {"lra": LowRank}
