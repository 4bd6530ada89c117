"""Chapter 3's equations in two regimes. No code is shared with the package.

Every age has the same parameters and its own noise, so the ages are replicates. The second regime
starts from the value that the first reached, with its clock and its filters at zero.
"""

import numpy as np
from scipy.signal import lfilter

import bayesmort as bm

FIRST_YEAR = 1000
FIRST_RATE = 0.01
SUBSTEPS = 100


def rate_steps(start, p, steps, rng, power):
    """(3.4.27) with the power 0, and (3.4.30) with the power ½."""
    rates = [start]
    for t in range(1, steps + 1):
        sd = p["volatility"] * np.exp(p.get("volatility_trend", 0) * t) * rates[-1] ** power
        rates.append(rng.normal(rates[-1] + p["reversion"] * (p["long_run"] - rates[-1]), sd))
    return np.array(rates)


def vasicek(start, p, steps, rng):
    return rate_steps(start, p, steps, rng, power=0)


def cir(start, p, steps, rng):
    return rate_steps(start, p, steps, rng, power=0.5)


def one_filter(start, p, steps, rng):
    """(3.7.17), with the noise of (3.6.15)."""
    a2 = np.exp(-p["reversion"])
    a1 = p["trend"] * (1 - a2)
    a0 = (1 - a2) * (np.log(start) + p.get("shift", 0)) + p["trend"] * a2
    logs = [np.log(start)]
    for t in range(1, steps + 1):
        sd = p["volatility"] * np.exp(p.get("volatility_trend", 0) * t)
        logs.append(rng.normal(a0 + a1 * t + a2 * logs[-1], sd))
    return np.exp(logs)


def two_filters(start, p, steps, rng, kind):
    """(3.8.1) to (3.8.3), or (3.8.25) to (3.8.27), in small Euler steps."""
    dt = 1 / SUBSTEPS
    dw1, dw2 = rng.normal(0, np.sqrt(dt), (2, steps * SUBSTEPS + 1, len(start)))
    dw2 = dw1 if kind == "dependent" else dw2
    z1 = lfilter([0, 1], [1, p["reversion"] * dt - 1], dw1, axis=0)
    z2 = lfilter([0, 1], [1, (p["reversion"] + p["extra_reversion"]) * dt - 1], dw2, axis=0)
    z = p["volatility"] * (z1 + p["second_weight"] * z2)[::SUBSTEPS]
    return start * np.exp(p["trend"] * np.arange(steps + 1)[:, None] + z)


def in_regimes(equation, regimes, steps, age_count, period=1):
    """Data without sampling noise, in which each regime has so many steps."""
    rng = np.random.default_rng(0)
    rates = np.full((1, age_count), FIRST_RATE)
    for parameters in regimes:
        rates = np.concatenate([rates, equation(rates[-1], parameters, steps, rng)[1:]])
    years = FIRST_YEAR + period * np.arange(len(rates))
    labels = [f"{year}-{year + period - 1}" for year in years] if period > 1 else years
    exposure = np.full(rates.T.shape, 1e9)
    return bm.MortalityData.from_arrays(exposure * rates.T, exposure, range(age_count), labels)
