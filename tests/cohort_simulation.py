"""The age-period-cohort family's formulas as the manual states them, and data from them."""

import numpy as np
from scipy import signal

import bayesmort as bm

AGES, YEARS = np.arange(60, 80), np.arange(1980, 2020)
EXPOSURE = 5e5
NAMES = ["apc", "apci", "rh", "lc2", "cbd", "m6", "m7", "m8", "plat"]
# Each form as its name, its options, and the degree of the polynomial that is taken out of g.
FORMS = {
    "apc": ("apc", {}, 1),
    "apci": ("apci", {}, 2),
    "rh": ("rh", {}, 1),
    "rh-free": ("rh", {"cohort_loading": "free"}, 1),
    "lc2": ("lc2", {}, None),
    "cbd": ("cbd", {}, None),
    "m6": ("m6", {}, 1),
    "m7": ("m7", {}, 2),
    "m8": ("m8", {"xc": 100}, 0),
    "plat": ("plat", {}, 2),
    "plat-3": ("plat", {"period_terms": 3}, 2),
    "m7-starred": ("m7", {"starred": True}, 3),
}


def shapes_of(form, p, ages):
    """Each period index's factor by age."""
    centred = ages - ages.mean()
    younger, curved = np.maximum(-centred, 0), centred**2 - np.mean(centred**2)
    line = {"k1": 1, "k2": centred}
    return {
        "apc": {"k": 1},
        "apci": {"k": 1},
        "rh": {"k": p.get("b")},
        "rh-free": {"k": p.get("b")},
        "lc2": {"k1": p.get("b1"), "k2": p.get("b2")},
        "cbd": line,
        "m6": line,
        "m7": line | {"k3": curved},
        "m8": line,
        "plat": {"k1": 1, "k2": -centred},
        "plat-3": {"k1": 1, "k2": -centred, "k3": younger},
        "m7-starred": line | {"k3": younger, "k4": curved},
    }[form]


def predictor(form, p, ages=AGES, years=YEARS):
    """For single ages and years. `g` runs from the oldest cohort of these to the youngest."""
    ones = np.ones(len(ages))
    total = np.outer(p.get("a", 0) * ones, np.ones(len(years)))
    total += np.outer(p.get("trend", 0) * ones, years - years.mean())
    for index, shape in shapes_of(form, p, ages).items():
        total += np.outer(shape * ones, p[index])
    if "g" in p:
        loading = {"m8": 100 - ages, "rh-free": p.get("b0")}.get(form, ones)
        cohorts = years - ages[:, None]
        total += loading[:, None] * p["g"][cohorts - cohorts.min()]
    return total


def without_polynomial(series, degree):
    time = np.linspace(-1, 1, len(series))
    return series - np.polyval(np.polyfit(time, series, degree), time)


def simulated(form, cohort_size=1.0, scatter=0.0, exposure=EXPOSURE):
    """Data, and the true parameters. The indices' shocks have a correlation of 0.6."""
    rng = np.random.default_rng(0)
    name, options, degree = FORMS[form]
    count = len(AGES)
    truth = {}
    has_level = name not in ("cbd", "m6", "m7", "m8") or options.get("starred")
    if has_level:
        truth["a"] = -3.5 + 0.095 * (AGES - AGES.mean())
    if name == "apci":
        truth["trend"] = np.linspace(-0.025, -0.012, count)
    if name in ("rh", "lc2"):
        truth["b" if name == "rh" else "b1"] = np.linspace(1.4, 0.6, count) / count
    if name == "lc2":
        truth["b2"] = 1.4 * np.cos(np.linspace(0, 2 * np.pi, count, endpoint=False)) / count
    if form == "rh-free":
        truth["b0"] = np.linspace(0.5, 1.5, count) / count

    common = rng.normal(size=len(YEARS))
    for place, (index, shape) in enumerate(shapes_of(form, truth, AGES).items()):
        unit = 1 / np.sqrt(np.mean(np.square(shape)))
        drift = 0 if name == "apci" else unit * (0.002 if place else -0.018)
        volatility = unit * (0.01 if place else 0.025)
        if index == "k3" and form != "m7":  # k1 and k2 can stand in for all but a quarter of it
            volatility *= 4
        shocks = np.sqrt(0.6) * common + np.sqrt(0.4) * rng.normal(size=len(YEARS))
        path = np.cumsum(drift + volatility * shocks)
        level = 0 if has_level else [-3.5, 0.095, 0][place]
        truth |= {index: path - path.mean() + level, f"{index}_volatility": volatility}
        if drift:
            truth[f"{index}_drift"] = drift
    if degree is not None:
        unit = {"m8": 1 / 30, "rh-free": count}.get(form, 1)
        volatility = truth["g_volatility"] = 0.025 * unit * cohort_size
        steps = signal.lfilter([1], [1, 0.4], rng.normal(0, volatility, 200))
        truth["g"] = without_polynomial(steps[-(count + len(YEARS) - 1) :].cumsum(), degree)
        truth["g_ar"] = -0.4
    log_rates = rng.normal(predictor(form, truth), scatter)
    return as_single_ages(rng.poisson(exposure * np.exp(log_rates)), exposure), truth


def as_single_ages(deaths, exposure=EXPOSURE):
    exposure = np.broadcast_to(exposure, deaths.shape)
    return bm.MortalityData.from_arrays(deaths, exposure, AGES, YEARS, sex="male", name="Simulated")


def in_groups(data, width, length):
    """Summed into groups of so many ages and years."""
    counts = (v.coarsen(age=width, year=length).sum().values for v in (data.deaths, data.exposure))
    ages = [f"{age}-{age + width - 1}" for age in data.ages[::width]]
    years = [f"{year}-{year + length - 1}" for year in data.years[::length]]
    return bm.MortalityData.from_arrays(*counts, ages, years)


def british_men(real_data, years=(1961, 2011)):
    men = bm.read_hmd(real_data / "hmd" / "GBR_NP", sex="male")
    return men.select(ages=(55, 89), years=years)
