"""The density of a triangular variable plus normal noise.

With e the distance from the centre, l and r the spreads, s the noise's standard deviation and
G(z) = zΦ(z) + φ(z):

    f(e) = 2s/(l + r) · [ (G((e + l)/s) - G(e/s))/l - (G(e/s) - G((e - r)/s))/r ]
"""

import math

import numpy as np

from bayesmort.models.parts.mills import FAR, ROOT_TWO_PI, compiled, mills

_NARROW = 0.01  # a triangle this small beside the noise is taken as normal, with its two moments


@compiled
def _normal_terms(z: float, lift: float) -> tuple[float, float, float]:
    """φ, Φ and G, each times exp(lift). There is a lift only far in the left tail."""
    density = math.exp(lift - z * z / 2) / ROOT_TWO_PI
    ratio, rest = mills(abs(z))
    tail = density * ratio
    return density, tail if z < 0 else 1 - tail, density * rest + max(z, 0.0)


@compiled
def _left_half(e: float, l: float, r: float, s: float) -> tuple[float, float, float, float, float]:
    """log f and its derivatives for e ≤ 0, where the formula's terms do not cancel."""
    if l + r < _NARROW * s:
        variance = s * s + (l * l + l * r + r * r) / 18
        pull = (e - (r - l) / 3) / variance
        by_variance = (pull * pull - 1 / variance) / 2
        return (
            -pull * pull * variance / 2 - math.log(math.sqrt(variance) * ROOT_TWO_PI),
            -pull,
            by_variance * (2 * l + r) / 18 - pull / 3,
            by_variance * (2 * r + l) / 18 + pull / 3,
            by_variance * 2 * s,
        )
    l, r = max(l, 1e-5 * s), max(r, 1e-5 * s)
    nearest = (e + l) / s
    lift = nearest * nearest / 2 if nearest < -FAR else 0.0
    pdf_l, cdf_l, g_l = _normal_terms(nearest, lift)
    pdf_c, cdf_c, g_c = _normal_terms(e / s, lift)
    pdf_r, cdf_r, g_r = _normal_terms((e - r) / s, lift)
    rise, fall = (g_l - g_c) / l, (g_c - g_r) / r
    mass = s * (rise - fall)
    return (
        math.log(2 * mass / (l + r)) - lift,
        ((cdf_l - cdf_c) / l - (cdf_c - cdf_r) / r) / mass,
        (cdf_l - s * rise) / (l * mass) - 1 / (l + r),
        (s * fall - cdf_r) / (r * mass) - 1 / (l + r),
        ((pdf_l - pdf_c) / l - (pdf_c - pdf_r) / r) / mass,
    )


@compiled
def log_density(
    e: np.ndarray, l: np.ndarray, r: np.ndarray, s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """log f and its derivatives by e, l, r and s, for vectors of one length."""
    n = len(e)
    value, by_e, by_l, by_r, by_s = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        if e[i] <= 0:
            value[i], by_e[i], by_l[i], by_r[i], by_s[i] = _left_half(e[i], l[i], r[i], s[i])
        else:
            value[i], mirrored, by_r[i], by_l[i], by_s[i] = _left_half(-e[i], r[i], l[i], s[i])
            by_e[i] = -mirrored
    return value, by_e, by_l, by_r, by_s
