"""The priors of the adaptive paths and cohorts. The paths' sizes are those at age 80."""

from dataclasses import replace

import numpy as np

from bayesmort.models.priors import POSITIVE, SHARE, DefaultPrior, Prior, log_normal, normal

SIZES = {
    "trend_spread": log_normal("lasting departure of an age's trend from the usual", 0.002, 0.8),
    "slope_spread": log_normal("departure of an age's trend that fades", 0.01, 0.2),
    "volatility": log_normal("yearly step of the random walk in the log rate", 0.01, 0.4),
    "shock": log_normal("usual shock to the log rate that lasts for one year", 0.011, 0.5),
}
ROUGHNESS = {
    "volatility_roughness": normal(
        "how much rougher over age the walk is than the trends", 0.1, 0.2
    ),
    "shock_roughness": normal("how much rougher over age the shocks are than the trends", 0, 0.2),
}
DEFAULTS = {
    "mean_trend": DefaultPrior(
        "long-run yearly change in the log rate at ages 30 to 75",
        Prior("StudentT", nu=3, mu=-0.019, sigma=0.0015),
    ),
    **SIZES,
    **ROUGHNESS,
    "crisis_onset": DefaultPrior(
        "what a year adds to the variance of the shock, as a multiple of shock²",
        Prior("InverseGamma", alpha=1, beta=0.25),
        support=POSITIVE,
    ),
}
CRISIS_PATTERN = normal("departure of a crisis's age pattern from the usual one", 0, 1.5)
CRISIS_PERSISTENCE = DefaultPrior(
    "share of a crisis's excess that is left after a year",
    Prior("Beta", alpha=8, beta=10),
    support=SHARE,
)

# A cohort effect takes over much of the paths' work, so they are smaller beside one. It also leaves
# the walk free to follow the population, and the ordinary winters to weigh more against the crises.
_BESIDE_COHORTS = {
    "trend_spread": Prior("LogNormal", mu=np.log(0.001), sigma=0.8),
    "slope_spread": Prior("LogNormal", mu=np.log(0.0074), sigma=0.15),
    "volatility": Prior("LogNormal", mu=np.log(0.004), sigma=0.6),
    "shock": Prior("LogNormal", mu=np.log(0.008), sigma=0.3),
    "crisis_onset": Prior("InverseGamma", alpha=1.5, beta=0.2),
}
DEFAULTS_BESIDE_COHORTS = DEFAULTS | {
    name: replace(DEFAULTS[name], prior=prior) for name, prior in _BESIDE_COHORTS.items()
}
USUAL_COHORT_SIZES = {"cohort_own": 0.012, "cohort_waves": 0.1}
COHORT_SIZES = {
    "cohort_own": log_normal(
        "size of the effect that a cohort shares with no other",
        USUAL_COHORT_SIZES["cohort_own"],
        0.8,
    ),
    # The data measure the waves' size by their ripples, and the cohorts of a war have far more of
    # those than their long waves would imply. So this prior has a short upper tail.
    "cohort_waves": DefaultPrior(
        "size of the effect that is smooth over year of birth",
        Prior("Weibull", alpha=12, beta=USUAL_COHORT_SIZES["cohort_waves"]),
        support=POSITIVE,
    ),
}
