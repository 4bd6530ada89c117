"""The errors and warnings that users may want to catch."""

# Every result of `method="laplace"` carries this, where others would carry a warning.
APPROXIMATE = "Approximate: from Laplace's method, not from NUTS."


class DataError(ValueError):
    """Data or a file that cannot be used. The message names the place and the cause."""


class DataWarning(UserWarning):
    """Data were read, but are like no human population. The message names the likely cause."""


class ConvergenceWarning(UserWarning):
    """The sampler's diagnostics failed, so the fit's results may be wrong."""


class ModelWarning(UserWarning):
    """A fit presses on one of its model's limits, or its data are where an approximation errs."""


class ExtrapolationWarning(UserWarning):
    """A result rests mostly on ages that the data do not hold."""


class CompilationError(RuntimeError):
    """A model's machine code gave other values than the model, so nothing was sampled."""


class EngineWarning(UserWarning):
    """The default engine failed, and the fit went on by a safe but slower way."""


class FewPathsWarning(UserWarning):
    """Few of a forecast's paths support a condition, so the conditioned forecast is rough."""


class HorizonError(ValueError):
    """A cohort needs later years than a forecast has. `horizon` is the one that would do."""

    horizon: int
