"""The parts of importance sampling, for a question that weighs its own sample."""

from abpce_methods._estimators.importance import density_on
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._estimators.scouting import failure_regions

__all__ = ["density_on", "equally_likely", "failure_regions"]
