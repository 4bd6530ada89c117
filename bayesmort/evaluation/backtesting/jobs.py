"""A backtest's unit of work: one model, one origin, and one population or several together."""

import hashlib
import json
import uuid
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import bayesmort
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.errors import DataError
from bayesmort.evaluation.backtesting.scores import Scored, of_member, score, score_members
from bayesmort.models.description import describe
from bayesmort.models.model import Model
from bayesmort.models.specification import fit_settings
from bayesmort.results.fits.fit import contents_of

OK = "ok"
TAKEN_OVER = "taken over"  # it converged, but under another engine than the one that was asked for
NOT_CONVERGED = "not converged"
FAILED = "failed"
_LIBRARIES = ("pymc", "nutpie", "numpy", "scipy")  # whose versions a kept job must share


class Outcome(NamedTuple):
    """How a job ended, what there is to say of that, and its scores unless it failed."""

    status: str
    message: str
    scored: Scored | None = None

    @property
    def shown_status(self) -> str:
        """The status in a backtest's table, where a takeover is as good as any other success."""
        return OK if self.status == TAKEN_OVER else self.status


@dataclass(frozen=True, eq=False)
class Job:
    """One fit and its scored forecast. The fields are those of `backtest`, but for three.

    Attributes
    ----------
    settings
        The keywords of the model's `fit`. They alone seed the job, so it gives the same result
        wherever it runs.
    code
        The `code_digest` of the process that made the job.
    member
        If the `data` are several populations, the position of the one that this job reports on.
        Their jobs have one key, and so share one fit.
    """

    model: Model
    settings: dict[str, Any]
    data: MortalityData | Populations
    origin: int
    horizon: int
    window: int | None
    level: float
    age: int | str | None
    code: str
    member: int | None = None

    @property
    def key(self) -> str:
        """A digest of all that the outcome depends on."""
        data = self.data
        if self.origin in data.years:
            with suppress(DataError):  # a member that lacks those years fails the job later
                data = data.select(years=self._years_until(self.horizon))
        members = list(data.values()) if isinstance(data, Populations) else [data]
        model_class: type = type(self.model)
        inputs = [
            _class_identity(model_class),
            describe(self.model).specification,
            self.settings,
            (self.origin, self.horizon, self.window, self.level, self.age),
            self.code,
            [version(name) for name in _LIBRARIES],
            list(data) if isinstance(data, Populations) else None,
            [(member.age_groups, member.periods, member.sex) for member in members],
        ]
        text = json.dumps(inputs, default=_plain)
        cells = data.deaths.values.tobytes() + data.exposure.values.tobytes()
        return hashlib.sha256(text.encode() + cells).hexdigest()[:32]

    @property
    def is_approximate(self) -> bool:
        """Whether it fits by Laplace's method."""
        return self.settings.get("method") == "laplace"

    def problem(self) -> str | None:
        """Why the data have no such origin, if so."""
        years = self.data.years
        step = self.data.periods.step
        if self.origin in years[:-1]:
            return None
        steps = f" in steps of {step}" if step > 1 else ""
        return (
            f"{self.data.title}: the origin {self.origin} must be a year from {years[0]} to "
            f"{years[-1] - step}{steps}, so that one is left to test."
        )

    def run(self, cores: int) -> Outcome:
        """Fit, forecast and score, with the chains on this many cores. It raises nothing."""
        try:
            with threadpool_limits(1), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self._outcome(cores)
        except Exception as cause:  # one job's failure must not end the study
            return failure(cause)

    def share_of(self, outcome: Outcome) -> Outcome:
        """The part of its key's outcome that is of this job's `member`."""
        if self.member is None or outcome.scored is None:
            return outcome
        scored = of_member(outcome.scored, self.member)
        if scored.rows.empty:
            return Outcome(FAILED, f"The population has no year after {self.origin} to test.")
        return outcome._replace(scored=scored)

    def _outcome(self, cores: int) -> Outcome:
        if self.code != code_digest():
            raise ValueError("The worker has another version of bayesmort than the client.")
        problem = self.problem()
        if problem:
            raise DataError(problem)
        settings = self.settings
        if "cores" in fit_settings(self.model):
            settings = settings | {"cores": cores}
        past = self.data.select(years=self._years_until(0))
        fit = self.model.fit(past, **settings, progress=False)
        forecast: Any = fit.forecast(self.horizon, seed=settings["seed"])
        if isinstance(self.data, Populations):
            scored = score_members(forecast, self.data, self.level, self.age)
        else:
            future = self.data.select(years=(forecast.years[0], forecast.years[-1]))
            scored = score(forecast, future, self.level, self.age)

        takeover = contents_of(fit).takeover
        if fit.warning:
            status = NOT_CONVERGED
        elif takeover:
            status = TAKEN_OVER
        else:
            status = OK
        remarks = [fit.warning, takeover, *contents_of(fit).cautions]
        return Outcome(status, " ".join(filter(None, remarks)), scored)

    def _years_until(self, steps_ahead: int) -> tuple[int, int]:
        """The first fitted year, and the year this many steps after the origin."""
        step = self.data.periods.step
        last = self.origin + step * steps_ahead
        if self.window is None:
            return self.data.years[0], last
        return self.origin - step * (self.window - 1), last


def failure(cause: BaseException) -> Outcome:
    """The outcome of a job that raised this. A ValueError's message needs no class before it."""
    kind = "" if isinstance(cause, ValueError) else f"{type(cause).__name__}: "
    return Outcome(FAILED, " ".join(f"{kind}{cause}".split()))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else repr(value)


@cache
def _class_identity(model_class: type) -> str:
    """A name for the class. A user's may be edited, so its name holds in this process alone."""
    package, _, _ = model_class.__module__.partition(".")
    if package != bayesmort.__name__:
        return uuid.uuid4().hex
    return f"{model_class.__module__}.{model_class.__qualname__}"


@cache
def code_digest() -> str:
    """The package's version, and its source, which may differ within a version."""
    files = sorted(Path(bayesmort.__file__).parent.rglob("*.py"))
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    return f"{bayesmort.__version__}-{hashlib.sha256(source.encode()).hexdigest()[:16]}"
