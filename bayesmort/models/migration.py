"""The basis of a fit in format 1 or 2, which those files do not hold.

This file is frozen. It repeats on purpose what the models computed when those formats were written,
and imports none of their code, so that tuning a model cannot change an old file's results.
"""

import json
from typing import Any

import numpy as np
import xarray as xr
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter

from bayesmort.data.mortality import MortalityData

_ADAPTIVE = ("adaptive-lc", "adaptive-fuzzy-lc")
_DYNAMIC = ("dynamic-lc", "vasicek", "cir", "mp", "gob", "modified-mp")
_HYBRID = tuple(f"hybrid-{name.removeprefix('dynamic-')}" for name in _DYNAMIC)
# The default priors that forecasts draw from, or that have changed. Add any other before it does.
_STEP = {"distribution": "Normal", "mu": 0, "sigma": 0.25}
_OF_PATHS = {
    "crisis_onset": {"distribution": "InverseGamma", "alpha": 1, "beta": 0.1},
    "volatility": {"distribution": "LogNormal", "mu": float(np.log(0.009)), "sigma": 0.4},
}
_A_SPREAD = {"distribution": "LogNormal", "mu": float(np.log(0.08)), "sigma": 1}
_B_SPREAD = {"distribution": "Gamma", "mu": 0.15, "sigma": 0.1}
_DEFAULT_PRIORS = {
    "fuzzy-random-lc": {
        **dict.fromkeys(["a_left", "a_right"], _A_SPREAD),
        **dict.fromkeys(["b_left", "b_right"], _B_SPREAD),
    },
    "adaptive-lc": _OF_PATHS,
    "adaptive-fuzzy-lc": _OF_PATHS,
    "cnmm": {"k_left_step": _STEP, "k_right_step": _STEP},
}


def basis_before_format_3(specification: dict[str, Any], data: MortalityData) -> xr.Dataset:
    """The group `basis`, as format 3 would have saved it."""
    name, options = specification["model"], specification["options"]
    arrays: dict[str, Any] = {}
    if name in _ADAPTIVE:
        arrays = _adaptive(data, options["modes"])
    elif name in _DYNAMIC:
        arrays = _dynamic(data, options["knots"], apart=options["noise"] == "independent")
    elif name in _HYBRID:
        arrays = _dynamic(data, options["knots"], apart=False) | _regimes(data)
    priors = json.dumps(_DEFAULT_PRIORS.get(name, {}))
    arrays["expected_deaths"] = (("age", "year"), _expected_deaths(data))
    return xr.Dataset(arrays, {"age": data.ages, "year": data.years}, {"default_priors": priors})


def _adaptive(data: MortalityData, most: int) -> dict[str, Any]:
    middles, counts = _middles(data), _shrunk_deaths(data)
    weight = np.sqrt((counts / (1 + counts * 0.012**2)).mean(axis=1) + 1)
    kernel = 0.3 + 0.7 * _matern(_positions(data), 1.0)
    kernel[0, 0] += 0.4**2 * (middles[0] < 1)
    scale = weight * np.interp(middles, [25, 60, 80, 100], [2.5, 1, 1, 0.8])
    sizes, shapes = np.linalg.eigh(np.outer(scale, scale) * kernel)
    sizes, shapes = sizes[::-1][:most], shapes[:, ::-1][:, :most]
    sizes = np.maximum(sizes, 1e-10 * sizes[0])
    shapes = shapes * np.sign(shapes[np.abs(shapes).argmax(axis=0), np.arange(len(sizes))])
    improvement = weight * np.interp(middles, [0, 30, 75, 100], [1.8, 1, 1, 0.2])
    relative = sizes / sizes[:2][-1]
    return {
        "b": (("age", "mode"), shapes * np.sqrt(sizes) / weight[:, None]),
        "usual_trend": ("mode", improvement @ shapes / np.sqrt(sizes)),
        "relative_variance": ("mode", relative),
        "crisis_shape": ("mode", (np.arange(len(sizes)) < 5) * np.minimum(relative, 1) ** 0.7),
        "first_variance": 1e3,
        "aftermath": 0.15,
        "aftermath_years": 2,
    }


def _dynamic(data: MortalityData, most: int, apart: bool) -> dict[str, Any]:
    positions = _positions(data)
    knots = np.arange(len(positions))
    if not apart and len(positions) > most:
        even = np.linspace(positions[0], positions[-1], most)
        knots = np.unique(np.abs(positions - even[:, None]).argmin(axis=1))
    return {"position": ("age", positions), "knot_index": ("knot", knots)}


def _regimes(data: MortalityData) -> dict[str, Any]:
    sizes, shapes = np.linalg.eigh(0.8 + 0.2 * _matern(_positions(data), 1.5))
    modes = (shapes * np.sqrt(np.maximum(sizes, 0)))[:, ::-1][:, :5]
    return {"trend_modes": (("age", "mode"), modes), "spread_position": 3.2}


def _middles(data: MortalityData) -> np.ndarray:
    widths = np.diff([*data.ages, data.age_groups.end])
    return data.ages + np.nan_to_num(widths, posinf=5) / 2


def _age_scale(data: MortalityData) -> np.ndarray:
    return _middles(data) / 100 + np.log(_middles(data)) / 2


def _positions(data: MortalityData) -> np.ndarray:
    return _age_scale(data) + 0.03 * _middles(data)


def _matern(positions: np.ndarray, length: float) -> np.ndarray:
    distance = np.sqrt(3) * np.abs(np.subtract.outer(positions, positions)) / length
    return (1 + distance) * np.exp(-distance)


def _shrunk_deaths(data: MortalityData) -> np.ndarray:
    """The precision of each cell's log rate, over (age, year)."""
    deaths, expected = _counts(data)[0], _expected_deaths(data)
    return np.maximum((deaths + 10) * expected / (expected + 10), deaths / 6)


def _counts(data: MortalityData) -> tuple[np.ndarray, np.ndarray]:
    is_observed = ~np.isnan(data.deaths.values) & (data.exposure.values > 0)
    return np.where(is_observed, data.deaths, 0), np.where(is_observed, data.exposure, 0)


def _expected_deaths(data: MortalityData) -> np.ndarray:
    deaths, exposure = _counts(data)
    curve = _age_curve(deaths.sum(axis=1), exposure.sum(axis=1), _age_scale(data))
    on_curve = exposure * np.exp(curve)[:, None]
    near, near_on_curve = (gaussian_filter(v, (2.0, 3.0)) + 0.1 for v in (deaths, on_curve))
    return on_curve * near / near_on_curve


def _age_curve(deaths: np.ndarray, exposure: np.ndarray, positions: np.ndarray) -> np.ndarray:
    roughness = np.eye(len(positions))
    for _ in range(2):
        gaps = np.diff(positions)
        roughness = np.diff(roughness, axis=0) / gaps[:, None]
        positions = positions[:-1] + gaps / 2
    roughness = roughness * np.sqrt(gaps)[:, None]
    curve = np.log((deaths + 0.5) / np.maximum(exposure, 0.5))
    for _ in range(8):
        expected = np.maximum(exposure * np.exp(curve), deaths / 2)
        curve = _smooth(expected * curve + deaths - exposure * np.exp(curve), expected, roughness)
        curve = np.clip(curve, -16, np.log(max(2, 2 * deaths.sum() / exposure.sum())))
    return curve


def _smooth(score: np.ndarray, information: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    penalty, strengths = roughness.T @ roughness, np.logspace(-4, 8, 49)
    ridge = 1e-9 * information.max() + 1e-12
    score = score + ridge * score.sum() / (information.sum() + ridge)
    if not penalty.any():
        return score / (information + ridge)
    unit = information.mean() / penalty.diagonal().mean() + 1e-12
    shares, basis = eigh(unit * penalty, np.diag(information + ridge) + unit * penalty)
    shares, rotated = np.clip(shares, 0, 1), basis.T @ score
    precision = 1 - shares + strengths[:, None] * shares
    evidence = (rotated**2 / precision - np.log(precision)).sum(axis=1)
    best = np.argmax(evidence + np.linalg.matrix_rank(roughness) * np.log(strengths))
    return basis @ (rotated / precision[best])
