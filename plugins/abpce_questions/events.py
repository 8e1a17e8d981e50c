"""Events under observations, for a search with another goal."""

from abpce_questions._cases import search_at
from abpce_questions._events.event import Event
from abpce_questions._events.fits import only, with_formula
from abpce_questions._events.observations import observations_of
from abpce_questions._events.search import EventEstimator, WeightedEstimate, sampler_of

__all__ = [
    "Event",
    "EventEstimator",
    "WeightedEstimate",
    "observations_of",
    "only",
    "sampler_of",
    "search_at",
    "with_formula",
]
