"""The kernel on random arrays, against a plain filter for each set of years."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import logsumexp

from bayesmort.maths.statespace import switch_sum
from bayesmort.models.switching.candidates import Candidates

SLOPES = 2
SHORTEST = 2
DATA = ("score", "information")
PARAMETERS = (
    "transition",
    "noise",
    "slope_covariance",
    "variance_factors",
    "log_prior",
    "shock_covariance",
)
SYMMETRIC = ("information", "noise", "slope_covariance", "shock_covariance")
CASES = {
    "walk": {"knots": 3, "most": 2},
    "line": {"knots": 4, "most": 2, "line": True},
    "two filters": {"knots": 3, "most": 2, "line": True, "filters": 2},
    "common noise": {"knots": 5, "most": 2, "line": True, "rank": 1},
    "a kind for each place": {"knots": 3, "most": 2, "line": True, "filters": 2, "kinds": 3},
    "one knot": {"knots": 1, "most": 1},
    "many knots": {"knots": 27, "most": 1},
    "no switch": {"knots": 3, "most": 0},
}


def random_arrays(knots, most, line=False, filters=1, rank=None, years=11, kinds=1):
    """Year 4 has no data, year 6 has too few, and the last years have none at the first knot."""
    rng = np.random.default_rng(0)

    def variance(size, rank=None):
        root = rng.normal(size=(size, rank or size + 1))
        return root @ root.T / size

    design = rng.normal(size=(years, knots + 1, knots))
    design[4] = design[6, 1:] = design[-4:, :, 0] = 0
    parts = filters + line
    blocks = np.zeros((parts, parts, knots))
    blocks[:filters] = rng.uniform(0.1, 0.9, (filters, parts, knots)) / parts
    blocks[filters:, filters:] = 1
    inherited = np.kron(np.eye(parts, 1) + line * np.eye(parts, 1, 1 - parts), np.eye(knots))
    moving = np.block([[np.diag(block) for block in row] for row in blocks])
    transition = block_diag(moving, np.eye(SLOPES))
    transition[:-SLOPES, -SLOPES:] = inherited @ rng.normal(0, 0.3, (knots, SLOPES))
    transitions = np.stack([transition] * kinds)
    transitions[:, : filters * knots, :-SLOPES] *= np.linspace(1, 0.3, kinds)[:, None, None]
    noise = [[variance(filters * knots, rank) for _ in range(years - 1)] for _ in range(kinds)]
    return {
        "score": np.einsum("tak,ta->tk", design, rng.normal(size=(years, knots + 1))),
        "information": design.mT @ design,
        "transition": transitions,
        "noise": np.array(noise),
        "slope_covariance": variance(SLOPES),
        "variance_factors": rng.uniform(0.5, 2, most + 1),
        "log_prior": -rng.uniform(0, 2, most + 1),
        "shock_covariance": variance(knots, rank),
        "restart": np.roll(block_diag(np.eye(SLOPES), inherited), -SLOPES, axis=0),
        "allowed": Candidates(years - 1, SHORTEST, 0, most).allowed,
    }


def plain_filter(
    switches, score, information, transition, noise, variance_factors, shock_covariance, **arrays
):
    """The log-likelihood, as the mean of exp(score·v - v·information·v / 2) for v = u + e."""
    years, knots = score.shape
    shocked = noise.shape[-1]
    mean = np.zeros(transition.shape[-1])
    variance = np.zeros(transition.shape[1:])
    total = 0
    for t in range(years):
        signal = mean[:knots]
        signal_variance = variance[:knots, :knots] + shock_covariance
        error = score[t] - information[t] @ signal
        widening = np.eye(knots) + information[t] @ signal_variance
        pull = np.linalg.solve(widening, error)
        total += signal @ (score[t] + error) + error @ signal_variance @ pull
        total -= np.linalg.slogdet(widening)[1]
        reach = variance[:, :knots]
        mean = mean + reach @ pull
        variance = variance - reach @ np.linalg.solve(widening, information[t]) @ reach.T
        if t in (0, *switches):
            restart = arrays["restart"]
            mean = restart @ np.r_[np.zeros(SLOPES), mean[:knots]]
            inherited = block_diag(arrays["slope_covariance"], variance[:knots, :knots])
            variance = restart @ inherited @ restart.T
        if t < years - 1:
            regime = sum(t >= switch for switch in switches)
            place = regime if regime < len(switches) else -1
            kind = place if len(transition) > 1 else 0
            mean = transition[kind] @ mean
            variance = transition[kind] @ variance @ transition[kind].T
            variance[:shocked, :shocked] += variance_factors[place] * noise[kind, t]
    return total / 2


def plain_sum(arrays):
    last = len(arrays["score"]) - 1
    return logsumexp(
        [
            prior + plain_filter(switches, **arrays)
            for count, prior in enumerate(arrays["log_prior"])
            for switches in combinations(range(1, last), count)
            if np.diff([0, *switches, last]).min() >= SHORTEST
        ]
    )


def kernel_sum(arrays):
    return switch_sum.Sum(*switch_sum.log_likelihood(*arrays.values())).log_likelihood


def check_gradient(arrays, total_of, names):
    """Along a random direction in each array, which keeps its zeros where they are structural."""
    rng = np.random.default_rng(1)
    summed = switch_sum.Sum(*switch_sum.log_likelihood(*arrays.values()))
    for name in names:
        move = rng.normal(0, 1e-6, arrays[name].shape)
        if name in SYMMETRIC:
            move = move + move.mT
        if name == "transition":
            move[:, -SLOPES:] = 0
            move *= arrays[name] != 0
        above, below = (total_of(arrays | {name: arrays[name] + end}) for end in (move, -move))
        expected = pytest.approx((above - below) / 2, rel=1e-5, abs=1e-12)
        assert (getattr(summed, f"d_{name}") * move).sum() == expected, name


@pytest.mark.parametrize("case", CASES)
def test_the_sum_and_its_gradient_are_those_of_the_plain_filters(case):
    arrays = random_arrays(**CASES[case])
    assert kernel_sum(arrays) == pytest.approx(plain_sum(arrays), abs=1e-9)
    check_gradient(arrays, plain_sum, DATA + PARAMETERS)


@pytest.mark.parametrize(
    "case",
    [
        {"knots": 3, "most": 4},
        {"knots": 20, "most": 2, "years": 70},
        {"knots": 20, "most": 3, "years": 50, "kinds": 4},
    ],
    ids=["merged states", "too long for the tape", "both, with kinds"],
)
def test_the_gradient_is_that_of_the_kernels_own_sum(case):
    """The data are left as they are, since a move would make their information indefinite."""
    arrays = random_arrays(**case, line=True)
    check_gradient(arrays, kernel_sum, PARAMETERS)


def test_the_arrays_are_not_written_to():
    arrays = random_arrays(**CASES["line"])
    kernel_sum(arrays)
    np.testing.assert_equal(arrays, random_arrays(**CASES["line"]))
