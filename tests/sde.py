"""The book's equations, simulated in small Euler steps. No code is shared with the package."""

import numpy as np

SUBSTEPS = 40


def correlation(model, middles, p):
    place = middles / 25 + np.log(middles) / 2
    if model.noise != "correlated":
        return np.eye(len(place)) if model.noise == "independent" else np.ones((len(place),) * 2)
    decay = np.exp(-abs(place[:, None] - place) / p["correlation_length"])
    return p["common_share"] + (1 - p["common_share"]) * decay


def force_of_mortality(model, p, middles, years, paths, rng):
    """Over (year, path, age), at whole years from 0."""
    dt, kind = 1 / SUBSTEPS, getattr(model, "filters", "one")
    sizes, axes = np.linalg.eigh(correlation(model, middles, p))
    root = axes * np.sqrt(sizes.clip(0) * dt)
    z1, z2 = np.zeros((2, paths, len(middles)))
    mu, found = np.exp(p["level"]) + z1, []
    for step in range((years - 1) * SUBSTEPS + 1):
        t = step * dt
        if model.name not in ("vasicek", "cir"):
            mu = np.exp(p["level"] + p["trend"] * t + z1 + (z2 if kind != "vector" else 0))
        if step % SUBSTEPS == 0:
            found.append(mu)
        sigma = p["volatility"] * np.exp(p.get("volatility_trend", 0) * t)
        dw, beta = rng.standard_normal(mu.shape) @ root.T, p.get("reversion", 0)
        if model.name in ("vasicek", "cir"):
            factor = np.sqrt(mu.clip(0)) if model.name == "cir" else 1
            mu = mu + beta * (p["long_run"] - mu) * dt + sigma * factor * dw
        elif kind == "one":
            z1 = z1 + beta * (p.get("shift", 0) - z1) * dt + sigma * dw
        else:
            dw2 = rng.standard_normal(mu.shape) @ root.T if kind == "independent" else dw
            pull, fast = p.get("coupling", 0), beta + p["extra_reversion"]
            z1, z2 = (
                z1 + (pull * z2 - beta * z1) * dt + sigma * dw,
                z2 - (pull * z1 + fast * z2) * dt + sigma * p["second_weight"] * dw2,
            )
    return np.array(found)


def true_parameters(model, log_rates):
    """Smooth in age, and away from the priors' centres."""
    along, rate = np.linspace(0, 1, len(log_rates)), np.exp(log_rates)
    p = {"level": log_rates, "volatility": 0.06 - 0.035 * along, "scatter": 0.01}
    if model.noise == "correlated":
        p |= {"common_share": 0.2, "correlation_length": 1.8}
    if model.name == "gob" or getattr(model, "modified", False):
        p["volatility_trend"] = -0.025 + 0.01 * along
    if model.name in ("vasicek", "cir"):
        # With κ tied to the trend over 49 years, as the model's is.
        trend = -0.02 + 0.015 * along
        base = 0.02 * 6**along if model.reversion_by_age else 0.04
        kappa = (np.hypot(trend, 2 * base) - trend) / 2
        theta = rate * (np.exp(49 * trend) - np.exp(-49 * kappa)) / (1 - np.exp(-49 * kappa))
        unit = 0.5 * rate if model.name == "vasicek" else np.sqrt(rate)
        return p | {"reversion": kappa, "long_run": theta, "volatility": p["volatility"] * unit}
    p["trend"] = -0.03 + 0.025 * along
    if model.name != "dynamic-lc":
        p["reversion"] = 0.1 * 6**along if model.reversion_by_age else 0.2
    if model.name == "modified-mp":
        p["shift"] = -0.3 + 0.4 * along
    if getattr(model, "filters", "one") != "one":
        p |= {"reversion": 0.1, "extra_reversion": 1.0, "second_weight": 1.5}
    if getattr(model, "filters", "one") == "vector":
        p["coupling"] = 0.4
    return p


def with_a_switch(model, first, second, middles, switch, years, paths, rng):
    """One path to the time `switch`, and from the value reached there, `paths` under `second`."""
    before = force_of_mortality(model, first, middles, switch + 1, 1, rng)
    growth = np.exp(switch * second.get("volatility_trend", 0))
    onward = {"level": np.log(before[-1, 0]), "volatility": second["volatility"] * growth}
    if "shift" in second:
        onward["shift"] = second["shift"] * np.exp(-switch * second["reversion"])
    after = force_of_mortality(model, second | onward, middles, years - switch, paths, rng)
    return np.concatenate([before.repeat(paths, axis=1), after[1:]])
