"""Pf given what has been observed."""

import attrs
import numpy as np

from abpce_core import Formula, Inputs, Method, Probability, StudyStage
from abpce_questions._weighing.components import FINAL_COV, weighing
from abpce_questions._weighing.observations import Observation, observations_of
from abpce_questions._weighing.scene import Scene
from abpce_questions._weighing.updating import Answer, Updating


def _plain_failure(updating: Updating, rng: np.random.Generator) -> Answer:
    return updating.probability(lambda _: None, rng)


@attrs.frozen
class Given:
    """Makes the study's Pf conditional on these. Its own answer is Pf before them."""

    observations: tuple[Observation, ...] = attrs.field(default=(), converter=observations_of)

    def adapt(self, method: Method, inputs: Inputs, formula: Formula | None) -> Method:
        if not self.observations:
            return method
        return weighing(
            method, Scene(inputs, self.observations), formula, _plain_failure, FINAL_COV
        )

    def answer(self, stage: StudyStage) -> Probability | None:
        return stage.result.before
