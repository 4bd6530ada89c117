"""The priors of the adaptive paths. Their sizes are those in the log rate at age 80."""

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
