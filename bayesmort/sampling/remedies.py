"""What would mend chains that fail their checks. The sampler asks this to decide how to go on."""

import numpy as np

from bayesmort.sampling.diagnostics import (
    DEEPEST,
    HOPELESS_RHAT,
    MAX_DIVERGENT_SHARE,
    MAX_RHAT,
    MIN_ESS,
    Diagnostics,
)

_MARGIN = 1.3
_FEWEST_TO_JUDGE = 2000  # draws
_SLOW_SHARE = 0.04  # of the draws: an ESS below it is reached sooner with deeper trees


def needs_more_draws(diagnostics: Diagnostics) -> bool:
    """Whether the chains fail a check that longer ones are likely to pass."""
    return not diagnostics.ok and _can_be_mended(diagnostics)


def needs_smaller_steps(diagnostics: Diagnostics, can_go_on: bool) -> bool:
    """Whether more draws have diverged than the run can bear.

    If it can go on, it is judged as if it were twice as long, since a few may be bad luck.
    """
    draws = 2 * diagnostics.draws if can_go_on else diagnostics.draws
    bearable = MAX_DIVERGENT_SHARE * draws
    return _can_be_mended(diagnostics) and diagnostics.divergences >= bearable


def needs_deeper_trees(diagnostics: Diagnostics, max_depth: int) -> bool:
    """Whether a low cap on the depth holds back chains that are long enough to judge."""
    is_capped = max_depth < DEEPEST and diagnostics.saturated > diagnostics.draws / 2
    can_be_judged = diagnostics.chains > 1 and diagnostics.draws >= _FEWEST_TO_JUDGE
    return is_capped and can_be_judged and diagnostics.min_ess < _SLOW_SHARE * diagnostics.draws


def shortfall(diagnostics: Diagnostics) -> float:
    """How many times as long the chains should be, with a margin.

    R-hat's excess over 1 falls in inverse proportion to the draws.
    """
    ratios = [
        (diagnostics.max_rhat - 1) / (MAX_RHAT - 1),
        MIN_ESS / min(diagnostics.min_ess, diagnostics.min_tail_ess),
        diagnostics.divergences / (MAX_DIVERGENT_SHARE * diagnostics.draws),
    ]
    return _MARGIN * float(np.max(np.nan_to_num(ratios, nan=1.0)))


def _can_be_mended(diagnostics: Diagnostics) -> bool:
    return diagnostics.chains > 1 and diagnostics.max_rhat < HOPELESS_RHAT
