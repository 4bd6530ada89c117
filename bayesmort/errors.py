"""The errors and warnings that users may want to catch."""


class DataError(ValueError):
    """Data or a file that cannot be used. The message names the place and the cause."""


class ConvergenceWarning(UserWarning):
    """The sampler's diagnostics failed, so the fit's results may be wrong."""


class ExtrapolationWarning(UserWarning):
    """A result rests mostly on ages that the data do not hold."""
