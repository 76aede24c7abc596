"""The chains of one run, and the warm-up that they share."""

import math

import numpy as np
from scipy.sparse import csc_array

from spikeslab.model.design import Design
from spikeslab.samplers.base import Draws
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.kernel.state import SD, SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.blocked.tuning.layout import LARGEST_LOAD
from spikeslab.samplers.blocked.tuning.survey import Survey

_COOLINGS = 3  # each is a fresh try at finding a mode
RUNGS = 4  # stages of a cooling; after each, the likely columns are estimated again
# Shares of `burn_in`. The rest goes to two pilot runs.
_RUNG, _SETTLING = 0.0125, 0.05
_PILOT = (1 - _COOLINGS * (RUNGS * _RUNG + _SETTLING)) / 2
# Up to this load, a block costs little more than its columns would one by one.
_LIGHT_LOAD = 16.0


class WarmUp:
    """The chains pool what they learn, but never their states.

    Attributes:
        coolings: How often each chain has been cooled from the prior.
        enlarged: Set it to allow the largest blocks, from the next search on.
    """

    def __init__(self, ensemble: Ensemble) -> None:
        design, target, plan = ensemble.design, ensemble.target, ensemble.plan
        self._plan, self.ensemble, self.chains = plan, ensemble, ensemble.states
        start = as_gaussian(target, self.chains[0])
        self.enlarged, self._hottest = False, _hottest(design, start)
        self.coolings = np.zeros(plan.chains)
        # The next two streams are left to the caller.
        self.survey = Survey(design, target, plan.generator(plan.chains + 2))
        self.survey.glance([start])
        self.survey.search([start])
        self.layout = self.survey.layout(self._load)
        self.pilot_draws = math.ceil(_PILOT * plan.burn_in)

    def draw(self, draws: int, thin: int) -> Draws:
        """Draws from the posterior. Nothing adapts here."""
        return self.ensemble.draw(self.layout, draws, thin)

    def explore(self) -> None:
        """Cool the chains from the prior, and search about where they settle.

        Every second chain is then heated and cooled again. The others keep their modes, so that
        the chains disagree if they have found two that no jump joins.
        """
        steps = math.ceil(_RUNG * self._plan.burn_in)
        for cooling in range(_COOLINGS):
            heated = [cooling == 0 or c % 2 == 1 for c in range(len(self.chains))]
            self.coolings += heated
            for betas in np.geomspace(self._hottest, 1, RUNGS * steps).reshape(RUNGS, steps):
                each = [betas if hot else np.ones(steps) for hot in heated]
                self.learn(self.ensemble.draw(self.layout, steps, 1, each))
            self.learn(self.draw(math.ceil(_SETTLING * self._plan.burn_in), 1), search=True)

    def learn(self, sample: Draws, search: bool = False) -> None:
        """Adapt to the last draws: the offers, and after a search the blocks and jumps too."""
        states = [as_gaussian(self.survey.target, state) for state in self.chains]
        size = sample.theta.shape[0]
        self.survey.glance(states, np.diff(csc_array(sample.theta).indptr) / size)
        if size >= self.pilot_draws * len(self.chains):
            self.survey.retire(sample.stats["jumps"].sum(axis=0))
            search = True
        if search:
            self.survey.search(states)
        self.layout = self.survey.layout(self._load, None if search else self.layout)

    @property
    def _load(self) -> float:
        return LARGEST_LOAD if self.enlarged else _LIGHT_LOAD


def as_gaussian(target: Target, state: State) -> State:
    rows, sigma = target.likelihood.working_residual(target.observed, state)
    parameters = np.array([sigma, state.parameters[SD]])
    return state._replace(parameters=parameters, residual=state.residual._replace(rows=rows))


def _hottest(design: Design, start: State) -> float:
    """A power of the likelihood at which the data say little about any one coefficient."""
    noise, squares = start.parameters[SIGMA] ** 2, design.squares
    information = squares.max() * start.parameters[SD] ** 2 / noise
    cross = design.cross(design.vector(start.residual))
    evidence = np.max(cross**2 / np.maximum(squares, 1e-300)) / noise
    return 1 / max(information / 2, evidence / 2, 2.0)
