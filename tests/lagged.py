"""A user's model whose two forms differ only inside a `scan`."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from simulation import MIDDLES, YEARS, as_data

import bayesmort as bm
from bayesmort import parts

START = np.array([0.3, -0.2, 0.1])
CURVE = -8 + 0.06 * MIDDLES[:, None]
COUNT, EXPOSURE, TRUE_R = 12, 1e5, -0.05


class Lagged(parts.Model):
    lag: int = 1

    def parameters(self):
        return [parts.Parameter("r", bm.Prior("Normal", mu=0, sigma=0.1))]

    def log_rates(self, p, ages, years):
        path = pytensor.scan(
            lambda far, near, r: 0.9 * far + r * (1 + 5 * near),
            outputs_info=[{"initial": pt.as_tensor(START), "taps": [-3, -self.lag]}],
            non_sequences=[p["r"]],
            n_steps=len(years),
            return_updates=False,
        )
        return CURVE + path


def expected_deaths(r, lag):
    path = list(START)
    for _ in range(COUNT):
        path.append(0.9 * path[-3] + r * (1 + 5 * path[-lag]))
    return EXPOSURE * np.exp(CURVE + np.array(path[3:]))


DEATHS = expected_deaths(TRUE_R, lag=2).round()


def by_quadrature(lag):
    """The posterior mean and deviation of r, with NumPy alone."""
    grid = np.linspace(-0.1, 0, 4001)
    means = np.array([expected_deaths(r, lag) for r in grid])
    logs = (DEATHS * np.log(means) - means).sum(axis=(1, 2)) - (grid / 0.1) ** 2 / 2
    weights = np.exp(logs - logs.max())
    mean = np.average(grid, weights=weights)
    return mean, np.sqrt(np.average((grid - mean) ** 2, weights=weights))


def by_nuts(lag):
    data = as_data(DEATHS, EXPOSURE, YEARS[:COUNT])
    fit = Lagged(lag=lag, likelihood="poisson").fit(data, seed=0, progress=False)
    return fit.parameters["r"].item()
