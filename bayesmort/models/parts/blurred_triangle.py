"""The density of a triangular variable plus normal noise.

With e the distance from the centre, l and r the spreads, s the noise's standard deviation and
G(z) = zΦ(z) + φ(z):

    f(e) = 2s/(l + r) · [ (G((e + l)/s) - G(e/s))/l - (G(e/s) - G((e - r)/s))/r ]
"""

import numpy as np

from bayesmort.inference.elementary import exp, log
from bayesmort.inference.kernel import Slopes, looped
from bayesmort.inference.subroutines import inlined_subroutine
from bayesmort.models.parts.mills import ROOT_TWO_PI, mills

_NARROW = 0.01  # a triangle this small beside the noise is taken as normal, with its two moments
_FAR = 25.0  # so many deviations out, the terms are scaled up against underflow


@inlined_subroutine
def _normal_terms(z: float, lift: float) -> tuple[float, float, float]:
    """φ, Φ and G, each times exp(lift). There is a lift only far in the left tail."""
    density = exp(lift - z * z * 0.5) * (1 / ROOT_TWO_PI)
    ratio, rest = mills(abs(z))
    tail = density * ratio
    return density, tail if z < 0 else 1 - tail, density * rest + max(z, 0.0)


@inlined_subroutine
def _left_half(e: float, l: float, r: float, s: float) -> tuple[float, float, float, float, float]:
    """log f and its derivatives for e ≤ 0, where the formula's terms do not cancel."""
    l, r = max(l, 1e-5 * s), max(r, 1e-5 * s)
    over_l, over_r, over_s, over_width = 1 / l, 1 / r, 1 / s, 1 / (l + r)
    nearest = (e + l) * over_s
    lift = nearest * nearest * 0.5 if nearest < -_FAR else 0.0
    pdf_l, cdf_l, g_l = _normal_terms(nearest, lift)
    pdf_c, cdf_c, g_c = _normal_terms(e * over_s, lift)
    pdf_r, cdf_r, g_r = _normal_terms((e - r) * over_s, lift)
    rise, fall = (g_l - g_c) * over_l, (g_c - g_r) * over_r
    mass = s * (rise - fall)
    over_mass = 1 / mass
    return (
        log(2 * mass * over_width) - lift,
        ((cdf_l - cdf_c) * over_l - (cdf_c - cdf_r) * over_r) * over_mass,
        (cdf_l - s * rise) * over_l * over_mass - over_width,
        (s * fall - cdf_r) * over_r * over_mass - over_width,
        ((pdf_l - pdf_c) * over_l - (pdf_c - pdf_r) * over_r) * over_mass,
    )


@inlined_subroutine
def _as_normal(e: float, l: float, r: float, s: float) -> tuple[float, float, float, float, float]:
    variance = s * s + (l * l + l * r + r * r) / 18
    pull = (e - (r - l) / 3) / variance
    by_variance = (pull * pull - 1 / variance) / 2
    return (
        -(pull * pull * variance + log(variance * ROOT_TWO_PI**2)) / 2,
        -pull,
        by_variance * (2 * l + r) / 18 - pull / 3,
        by_variance * (2 * r + l) / 18 + pull / 3,
        by_variance * 2 * s,
    )


@looped
def log_density(e: np.ndarray, l: np.ndarray, r: np.ndarray, s: np.ndarray) -> Slopes:
    """log f and its derivatives by e, l, r and s, for vectors of one length."""
    n, e, l, r, s = len(e), e.ravel(), l.ravel(), r.ravel(), s.ravel()
    value, by_e, by_l, by_r, by_s = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        mirrored, left, right = e[i] > 0, l[i], r[i]
        near, far = right if mirrored else left, left if mirrored else right
        value[i], slope, by_near, by_far, by_s[i] = _left_half(-abs(e[i]), near, far, s[i])
        by_e[i] = -slope if mirrored else slope
        by_l[i] = by_far if mirrored else by_near
        by_r[i] = by_near if mirrored else by_far
    for i in range(n):
        if l[i] + r[i] < _NARROW * s[i]:
            value[i], by_e[i], by_l[i], by_r[i], by_s[i] = _as_normal(e[i], l[i], r[i], s[i])
    return value, by_e, by_l, by_r, by_s
