"""How the budget is shared among the kinds of proposal."""

import numpy as np
from numpy.random import Generator

# What each kind counts as gaining when it gains nothing, in units of the run's usual gain.
_BENEFIT_OF_DOUBT = {"search": 0.3, "survey": 0.2, "variation": 0.12, "scout": 0.15}
_LEAST_SHARE = 0.03
_MEMORY = 0.06
_POWER = 1.5
_HORIZON = 0.15


class Shares:
    """Each kind gets a share that follows its recent gain per evaluation."""

    def __init__(self) -> None:
        self.rates = dict.fromkeys(_BENEFIT_OF_DOUBT, 1.0) | {"scout": 0.0}
        self._usual_gain = 0.0

    def choose(self, rng: Generator) -> str:
        weights = np.array([self.rates[kind] + _BENEFIT_OF_DOUBT[kind] for kind in self.rates])
        weights **= _POWER
        bounds = (weights + _LEAST_SHARE * weights.sum()).cumsum()
        return list(self.rates)[int(np.searchsorted(bounds, rng.random() * bounds[-1]))]

    def credit(self, kind: str, gain: float, evaluations: int) -> None:
        """Note a gain. The usual gain forgets slowly, so that mere polishing earns little."""
        if kind in self.rates:
            usual = self._usual_gain or gain
            self._usual_gain = usual + (min(gain, 30 * usual) - usual) / (
                10 + _HORIZON * evaluations
            )
            reward = min(gain / self._usual_gain, 6.0) if gain else 0.0
            self.rates[kind] += _MEMORY * (reward - self.rates[kind])
