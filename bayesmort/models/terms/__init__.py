"""Models that are put together from terms, a formula for the log rates, and a likelihood.

- `term` is the interface, `future` what a term sees in a forecast, and `assembly` and `design` put
  terms together.
- `level`, `lee_carter`, `walk`, `correlated_walks`, `cohort_effect`, `parameter`, `spreads` and
  `scatter` are the terms that several models share. `sensitivity`, `path`, `joint_steps`, `scalar`,
  `arima` and `arima_parameters` are their pieces.
- `guide`, `pilot` and `rough_fit` are the rough fits from which terms make the sampler's
  coordinates, as in `series_coordinates`. They change no posterior.
"""
