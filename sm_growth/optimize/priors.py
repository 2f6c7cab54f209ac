"""Normal priors, as a penalty that is added to a likelihood's cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..design.layout import Layout
from ..design.matrices import DesignMatrix
from ..likelihood.evaluation import Evaluation, Objective
from ..likelihood.protocols import FisherScoring
from ..numerics import Array


@dataclass(frozen=True, eq=False)
class Prior:
    """One piece of outside knowledge. It counts like one more observation."""

    #: As the summary shows it, such as "Linf" or "Linf for F".
    label: str
    parameter: str
    mean: float
    sd: float
    #: For a parameter with a formula, the one row of its design that the prior is about.
    row: DesignMatrix | None = None
    #: Whether that row picks out a coefficient, rather than the parameter's value in a group.
    of_coefficient: bool = False


class Penalty:
    """Half the squared distances from the priors' means, as a function of a layout's anchors."""

    def __init__(self, priors: Sequence[Prior], layout: Layout) -> None:
        #: The derivative of each standardised distance. A simpler layout may lack a parameter.
        self.derivatives, self.centres = np.zeros((len(priors), layout.size)), np.zeros(len(priors))
        for place, prior in enumerate(priors):
            name, weights = prior.parameter, np.ones(1)
            if name in layout.codings and prior.row is not None:
                weights = layout.codings[name].anchored(prior.row.matrix).toarray()[0]
            elif name not in layout.blocks or prior.of_coefficient:
                continue
            self.derivatives[place, layout.blocks[name]] = weights / prior.sd
            self.centres[place] = prior.mean / prior.sd

    def distances(self, anchors: Array) -> Array:
        return np.asarray(anchors @ self.derivatives.T - self.centres)

    def cost(self, anchors: Array) -> Array:
        return np.asarray((self.distances(anchors) ** 2).sum(axis=-1) / 2)


class PenalisedObjective(Objective):
    """``shifts`` move the priors' means for each data set, by so many standard deviations."""

    def __init__(self, plain: Objective, penalty: Penalty, shifts: Array | None) -> None:
        super().__init__(plain.evaluator, plain.jacobian, plain.responses, plain.members)
        self._plain, self._penalty, self._shifts = plain, penalty, shifts

    def _distances(self, anchors: Array, index: Array | int) -> Array:
        distances = self._penalty.distances(anchors)
        return distances if self._shifts is None else distances - self._shifts[self.members[index]]

    def __call__(self, anchors: Array, index: Array) -> Evaluation:
        cost, gradient, hessian = self._plain(anchors, index)
        distances, derivatives = self._distances(anchors, index), self._penalty.derivatives
        if isinstance(self.evaluator, FisherScoring):
            hessian = hessian + derivatives.T @ derivatives
        cost = cost + (distances**2).sum(axis=1) / 2
        return Evaluation(cost, gradient + distances @ derivatives, hessian)

    def gradients_near(self, anchors: Array, place: int) -> Array:
        score = self._distances(anchors, place) @ self._penalty.derivatives
        return np.asarray(self._plain.gradients_near(anchors, place) + score)
