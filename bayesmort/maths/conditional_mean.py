"""The mean of some values given a noisy signal, learnt from simulated pairs of the two.

Least squares estimates a conditional mean. If the signal and the values were jointly normal, that
mean would be linear in the signal. Heavy tails bend it: a large move of the whole signal is then
more likely to be a passing shock than a small one is. So the regression is linear in the signal's
principal components, with an intercept and slopes that vary along the first of them.

Strong and others (2015) use such regressions to value information.
"""

from typing import NamedTuple, Self

import numpy as np

_MOST_COMPONENTS = 24
_PAIRS_PER_COMPONENT = 400  # at least
_KNOT_QUANTILES = (0, 0.01, 0.1, 0.35, 0.65, 0.85, 0.93, 0.97, 0.99, 1)  # closer where shocks are
_ORDINARY_SHARE = 0.9  # of the signals. The others count for less in finding the components.
_STIFFNESS = 0.03  # what ties neighbouring knots' slopes together, as a share of all the pairs


class _Design(NamedTuple):
    """From signals to the regression's columns."""

    centre: np.ndarray  # by entry of the signal
    axes: np.ndarray  # over (entry, component)
    knots: np.ndarray  # along the first component

    @classmethod
    def of(cls, signals: np.ndarray) -> Self:
        centre = np.median(signals, axis=0)
        departures = signals - centre
        lengths = np.linalg.norm(departures, axis=1, keepdims=True)
        longest = np.quantile(lengths, _ORDINARY_SHARE)
        shortened = departures * longest / np.maximum(lengths, longest)
        variances, directions = np.linalg.eigh(shortened.T @ shortened / len(signals))
        count = np.clip(len(signals) // _PAIRS_PER_COMPONENT, 1, _MOST_COMPONENTS)
        largest = np.argsort(-variances)[:count]
        largest = largest[variances[largest] > 1e-10 * variances.max()]
        axes = directions[:, largest] / np.sqrt(variances[largest])
        axes *= np.where(axes.sum(axis=0) < 0, -1, 1)  # so that the first rises with the signal
        return cls(centre, axes, np.unique(np.quantile(departures @ axes[:, 0], _KNOT_QUANTILES)))

    def columns(self, signals: np.ndarray) -> np.ndarray:
        """Over (pair, knot × component). The first component's place is the intercept's."""
        components = (signals - self.centre) @ self.axes
        units = np.eye(len(self.knots))
        hats = np.column_stack([np.interp(components[:, 0], self.knots, unit) for unit in units])
        components[:, 0] = 1
        return (hats[:, :, None] * components[:, None, :]).reshape(len(signals), -1)

    def roughness(self) -> np.ndarray:
        """The quadratic form that sums the squared changes of the slopes from knot to knot."""
        changes = np.diff(np.eye(len(self.knots)), axis=0)
        is_slope = np.arange(self.axes.shape[1]) > 0
        return np.kron(changes.T @ changes, np.diag(is_slope))


def conditional_means(
    signals: np.ndarray, values: np.ndarray, new_signals: np.ndarray
) -> np.ndarray:
    """Over (new signal, output): the values' mean given each of the `new_signals`.

    `signals` are over (pair, entry), and `values` over (pair, output). The entries should have
    equal noise, so that their leading components are those that tell most.
    """
    design = _Design.of(signals)
    columns = design.columns(signals)
    curvature = columns.T @ columns + _STIFFNESS * len(signals) * design.roughness()
    mean = values.mean(axis=0)
    coefficients = np.linalg.pinv(curvature, hermitian=True) @ (columns.T @ (values - mean))
    return mean + design.columns(new_signals) @ coefficients
