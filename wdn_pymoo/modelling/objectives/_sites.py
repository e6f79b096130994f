"""The number of places where mains are dug up."""

from dataclasses import dataclass

import numpy as np

from wdn_pymoo.modelling._batch import Batch
from wdn_pymoo.modelling.objectives._objective import Objective
from wdn_pymoo.modelling.works._joined import Joined
from wdn_pymoo.modelling.works.pipes._variables import PipeVariables


@dataclass(frozen=True)
class Sites(Objective):
    """Works on pipes that touch are one site."""

    def values(self, batch: Batch) -> np.ndarray:
        variables, counts = batch.evaluator.variables, np.zeros(len(batch.X))
        for one, part in variables.parts if isinstance(variables, Joined) else [(variables, slice(None))]:
            if isinstance(one, PipeVariables):
                counts += one.mains.sites(batch.X[:, part])[0]
        return counts
