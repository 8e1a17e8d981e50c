"""What an input is that takes more than one marginal to describe."""

import abc
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from abpce_core._inputs.marginal import Marginal

if TYPE_CHECKING:
    from abpce_core._inputs.model import Inputs


class CompoundInput(abc.ABC):
    """An input that has several columns of `x`, or whose distribution depends on other columns.

    Attributes
    ----------
    factor : array (columns, directions)
        The normal scores of its columns are this matrix times standard normals of its own.
    given : tuple of str
        The columns on which its distribution depends. It then has one column, and the method `at`.
    remark : str
        What the reader of a result should know of it, if anything.
    """

    factor = np.ones((1, 1))
    given: tuple[str, ...] = ()
    remark = ""

    @abc.abstractmethod
    def columns(self, name: str, inputs: "Inputs") -> dict[str, Marginal]:
        """Each of its columns on its own. The `inputs` are still being made, and serve later."""

    def at(self, values: Sequence[float]) -> Marginal:
        """The distribution when the columns `given` have these values."""
        raise NotImplementedError
