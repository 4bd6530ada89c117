"""The models by name, as text, so that listing them need not wait for PyMC."""

from typing import Any, NamedTuple


class Entry(NamedTuple):
    """Where a model's class is, under `bayesmort.models`, and a line on what it is."""

    module: str
    class_name: str
    summary: str


MODELS = {
    "adaptive-lc": Entry(
        "adaptive.family", "AdaptiveLeeCarter", "Lee-Carter whose age pattern drifts"
    ),
    "adaptive-fuzzy-lc": Entry(
        "adaptive.family",
        "AdaptiveFuzzyLeeCarter",
        "The same, with triangular spreads: for forecasts",
    ),
    "fuzzy-random-lc": Entry(
        "lee_carter.fuzzy_random",
        "FuzzyRandomLeeCarter",
        "Lee-Carter with triangular fuzzy a and b",
    ),
    "lc": Entry(
        "lee_carter.crisp", "LeeCarter", "Lee-Carter: normal, Poisson or negative binomial"
    ),
    "fuzzy-lc": Entry(
        "lee_carter.symmetric", "KoissiShapiro", "Symmetric fuzzy a, b and k, by the weakest t-norm"
    ),
    "eflc": Entry("lee_carter.symmetric", "Extended", "The same, as oriented fuzzy numbers"),
    "mflc": Entry("lee_carter.symmetric", "Modified", "The same, as modified fuzzy numbers"),
    "cflc": Entry("lee_carter.symmetric", "ComplexFunction", "eflc, reached by complex functions"),
    "qvlc": Entry("lee_carter.symmetric", "QuaternionValued", "eflc, reached by quaternions"),
    "cnmm": Entry("lee_carter.cnmm", "ComplexNumber", "Lee-Carter with exponential membership"),
    "apc": Entry(
        "cohort.family", "AgePeriodCohort", "A level by age, a period index and a cohort effect"
    ),
    "apci": Entry(
        "cohort.family", "AgePeriodCohortImprovement", "apc with a linear improvement at each age"
    ),
    "rh": Entry("cohort.family", "RenshawHaberman", "Lee-Carter with a cohort effect"),
    "lc2": Entry("cohort.family", "TwoFactorLeeCarter", "Lee-Carter with two terms"),
    "cbd": Entry("cohort.family", "CairnsBlakeDowd", "A straight line over age in each year"),
    "m6": Entry("cohort.family", "M6", "cbd with a cohort effect"),
    "m7": Entry("cohort.family", "M7", "m6 with a quadratic term in age"),
    "m8": Entry("cohort.family", "M8", "cbd with a cohort effect that fades with age"),
    "plat": Entry("cohort.family", "Plat", "apc with an index for the slope over age"),
    "dynamic-lc": Entry(
        "dynamic.lee_carter", "DynamicLeeCarter", "A random walk with drift at each age"
    ),
    "vasicek": Entry("dynamic.vasicek", "Vasicek", "Rates that revert to a long-run level"),
    "cir": Entry(
        "dynamic.cir", "CoxIngersollRoss", "The same, with noise that keeps them positive"
    ),
    "mp": Entry(
        "dynamic.milevsky_promislow", "MilevskyPromislow", "A trend and mean-reverting filters"
    ),
    "gob": Entry(
        "dynamic.gob", "GiacomettiOrtobelliBertocchi", "mp with a trend in its volatility"
    ),
    "modified-mp": Entry(
        "dynamic.modified_mp", "ModifiedMilevskyPromislow", "mp that reverts to a shifted level"
    ),
    "hybrid-lc": Entry("hybrid.family", "HybridLeeCarter", "dynamic-lc with switching years"),
    "hybrid-vasicek": Entry("hybrid.family", "HybridVasicek", "vasicek with switching years"),
    "hybrid-cir": Entry("hybrid.family", "HybridCoxIngersollRoss", "cir with switching years"),
    "hybrid-mp": Entry("hybrid.family", "HybridMilevskyPromislow", "mp with switching years"),
    "hybrid-gob": Entry(
        "hybrid.family", "HybridGiacomettiOrtobelliBertocchi", "gob with switching years"
    ),
    "hybrid-modified-mp": Entry(
        "hybrid.family", "HybridModifiedMilevskyPromislow", "modified-mp with switching years"
    ),
    "joint-adaptive-lc": Entry(
        "joint.adaptive", "JointAdaptiveLeeCarter", "Several populations about one adaptive surface"
    ),
    "joint-adaptive-fuzzy-lc": Entry(
        "joint.adaptive", "JointAdaptiveFuzzyLeeCarter", "The same, with triangular spreads"
    ),
    "li-lee": Entry("joint.lee_carter", "LiLee", "A common b k, and one more for each population"),
    "common-age-effect": Entry(
        "joint.lee_carter", "CommonAgeEffect", "One b, and an index for each population"
    ),
    "classical-fuzzy-random-lc": Entry(
        "classical.fuzzy_random",
        "ClassicalFuzzyRandomLeeCarter",
        "Spreads by linear programming, and a bootstrapped k",
    ),
    "classical-lc": Entry(
        "classical.lee_carter", "ClassicalLeeCarter", "Least squares, and a bootstrapped k"
    ),
    "classical-li-lee": Entry("classical.li_lee", "ClassicalLiLee", "li-lee by least squares"),
    "classical-apc": Entry(
        "classical.cohort.family", "ClassicalAgePeriodCohort", "apc by maximum likelihood"
    ),
    "classical-apci": Entry(
        "classical.cohort.family",
        "ClassicalAgePeriodCohortImprovement",
        "apci by maximum likelihood",
    ),
    "classical-rh": Entry(
        "classical.cohort.family", "ClassicalRenshawHaberman", "rh by maximum likelihood"
    ),
    "classical-lc2": Entry(
        "classical.cohort.family", "ClassicalTwoFactorLeeCarter", "lc2 by maximum likelihood"
    ),
    "classical-cbd": Entry(
        "classical.cohort.family", "ClassicalCairnsBlakeDowd", "cbd by maximum likelihood"
    ),
    "classical-m6": Entry("classical.cohort.family", "ClassicalM6", "m6 by maximum likelihood"),
    "classical-m7": Entry("classical.cohort.family", "ClassicalM7", "m7 by maximum likelihood"),
    "classical-m8": Entry("classical.cohort.family", "ClassicalM8", "m8 by maximum likelihood"),
    "classical-plat": Entry(
        "classical.cohort.family", "ClassicalPlat", "plat by maximum likelihood"
    ),
    "classical-dynamic-lc": Entry(
        "classical.recursive.lee_carter", "ClassicalDynamicLeeCarter", "Moments of each age's steps"
    ),
    "classical-vasicek": Entry(
        "classical.recursive.short_rate", "ClassicalVasicek", "Moments at each age"
    ),
    "classical-cir": Entry(
        "classical.recursive.short_rate", "ClassicalCoxIngersollRoss", "Moments at each age"
    ),
    "classical-mp": Entry(
        "classical.recursive.log_linear", "ClassicalMilevskyPromislow", "Least squares at each age"
    ),
    "classical-gob": Entry(
        "classical.recursive.log_linear",
        "ClassicalGiacomettiOrtobelliBertocchi",
        "Least squares, then moments",
    ),
    "classical-modified-mp": Entry(
        "classical.recursive.log_linear",
        "ClassicalModifiedMilevskyPromislow",
        "Least squares at each age",
    ),
    "classical-hybrid-lc": Entry(
        "classical.recursive.hybrid",
        "ClassicalHybridLeeCarter",
        "Moments of the steps in each regime",
    ),
    "classical-hybrid-vasicek": Entry(
        "classical.recursive.hybrid_short_rate",
        "ClassicalHybridVasicek",
        "Moments of the steps in each regime",
    ),
    "classical-hybrid-cir": Entry(
        "classical.recursive.hybrid_short_rate",
        "ClassicalHybridCoxIngersollRoss",
        "Moments of the steps in each regime",
    ),
    "classical-hybrid-mp": Entry(
        "classical.recursive.hybrid_log_linear",
        "ClassicalHybridMilevskyPromislow",
        "Least squares in each regime",
    ),
    "classical-hybrid-gob": Entry(
        "classical.recursive.hybrid_log_linear",
        "ClassicalHybridGiacomettiOrtobelliBertocchi",
        "Moment equations fitted in each regime",
    ),
    "classical-hybrid-modified-mp": Entry(
        "classical.recursive.hybrid_log_linear",
        "ClassicalHybridModifiedMilevskyPromislow",
        "Least squares in each regime",
    ),
    "classical-fuzzy-lc": Entry(
        "classical.algebraic.koissi_shapiro",
        "ClassicalFuzzyLeeCarter",
        "Koissi-Shapiro: least Diamond distance",
    ),
    "classical-eflc": Entry(
        "classical.algebraic.book",
        "ClassicalExtendedFuzzyLeeCarter",
        "Least distance in oriented numbers",
    ),
    "classical-mflc": Entry(
        "classical.algebraic.book",
        "ClassicalModifiedFuzzyLeeCarter",
        "Least squares, then spreads that narrow",
    ),
    "classical-cflc": Entry(
        "classical.algebraic.book",
        "ClassicalComplexFunctionLeeCarter",
        "Least distance in complex functions",
    ),
    "classical-qvlc": Entry(
        "classical.algebraic.book",
        "ClassicalQuaternionValuedLeeCarter",
        "Least distance in quaternions",
    ),
    "classical-cnmm": Entry(
        "classical.algebraic.cnmm",
        "ClassicalComplexNumberMortality",
        "Least distance with an exponential membership",
    ),
}
# What `switches=` turns a model into.
HYBRID_FORMS = {
    "dynamic-lc": "hybrid-lc",
    "vasicek": "hybrid-vasicek",
    "cir": "hybrid-cir",
    "mp": "hybrid-mp",
    "gob": "hybrid-gob",
    "modified-mp": "hybrid-modified-mp",
    "lc": "hybrid-lc",
    "classical-dynamic-lc": "classical-hybrid-lc",
    "classical-vasicek": "classical-hybrid-vasicek",
    "classical-cir": "classical-hybrid-cir",
    "classical-mp": "classical-hybrid-mp",
    "classical-gob": "classical-hybrid-gob",
    "classical-modified-mp": "classical-hybrid-modified-mp",
    "classical-lc": "classical-hybrid-lc",
}
USERS_MODELS: dict[str, Any] = {}  # the classes that users have defined, by name


def register(model_class: Any) -> None:
    """Add a user's class. It replaces one of its name, as when a notebook's cell is run again."""
    name = model_class.name
    if not isinstance(name, str) or not name:
        raise ValueError(f"The name of {model_class.__name__} must be text, not {name!r}.")
    if name in MODELS:
        raise ValueError(f"The package has a model called {name}. Choose another name.")
    USERS_MODELS[name] = model_class
