"""The density of a split normal variable plus normal noise.

With e the distance from the centre, s the noise's standard deviation, and on each side the
standard deviation σ = spread/√2 and v = σ² + s²:

    f(e) = 2/(σ_left + σ_right) · Σ σ/√v · φ(e/√v) · Φ(±eσ/(s√v))

The sum is over the two sides, with the minus sign on the left.
"""

import math

import numpy as np

from bayesmort.models.parts.mills import ROOT_TWO_PI, compiled, mills

_ROOT_HALF = math.sqrt(0.5)


@compiled
def _right_half(
    e: float, far: float, near: float, s: float
) -> tuple[float, float, float, float, float]:
    """log f and its derivatives for e ≥ 0. Both terms are divided by the near side's φ(e/√v)."""
    by_far, by_near = 1 / (far * far + s * s), 1 / (near * near + s * s)
    root_far, root_near = math.sqrt(by_far), math.sqrt(by_near)
    share_far, share_near = far * root_far, near * root_near
    z_far, z_near = e * share_far / s, e * share_near / s
    density = math.exp(-z_near * z_near / 2) / ROOT_TWO_PI
    ratio = mills(z_far)[0]
    inside = 1 - density * mills(z_near)[0]
    term_far, term_near = share_far * density * ratio, share_near * inside
    mass, width = term_far + term_near, far + near
    pull_far, pull_near = (e * by_far) ** 2 * term_far, (e * by_near) ** 2 * term_near
    # Each term's slope through its share σ/√v, by σ and over s.
    rise_far = density * (ratio - z_far) * s * by_far * root_far
    rise_near = (inside + density * z_near) * s * by_near * root_near
    turn = density * (share_near**2 - share_far**2) / s
    return (
        math.log(2 * mass / (width * ROOT_TWO_PI)) - e * e * by_near / 2,
        (turn - e * (term_far * by_far + term_near * by_near)) / mass,
        (s * rise_far + far * pull_far) / mass - 1 / width,
        (s * rise_near + near * pull_near) / mass - 1 / width,
        (s * (pull_far + pull_near) - far * rise_far - near * rise_near - turn * e / s) / mass,
    )


@compiled
def log_density(
    e: np.ndarray, l: np.ndarray, r: np.ndarray, s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """log f and its derivatives by e, the two spreads and s, for vectors of one length."""
    found = np.empty((5, len(e)))
    value, by_e, by_l, by_r, by_s = found[0], found[1], found[2], found[3], found[4]
    for i in range(len(e)):
        left, right = l[i] * _ROOT_HALF, r[i] * _ROOT_HALF
        if e[i] >= 0:
            value[i], by_e[i], by_l[i], by_r[i], by_s[i] = _right_half(e[i], left, right, s[i])
        else:
            value[i], mirrored, by_r[i], by_l[i], by_s[i] = _right_half(-e[i], right, left, s[i])
            by_e[i] = -mirrored
    return value, by_e, by_l * _ROOT_HALF, by_r * _ROOT_HALF, by_s
