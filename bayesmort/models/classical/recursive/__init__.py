"""The book's estimators of its dynamic and hybrid models, which take each age alone.

The book is Rossa, Socha and Szymański (2018).

- A `recursion.Recursion` says how a value follows from the year before's, and how to estimate that
  at one age. `lee_carter`, `log_linear` and `short_rate` estimate one from the observed steps, and
  have the models without switching years.
- `line_moments` and `rate_moments` estimate the same recursions from the book's
  `moment_equations`. `two_filters` does so for a log rate whose state is not observed, with the
  `two_filter_likelihood`.
- `estimator` estimates any of them at every age. `paths` and `two_filter_paths` run them forward.
- `regimes` does both in each regime between the `switching_years`, for the models of `hybrid`,
  `hybrid_short_rate` and `hybrid_log_linear`.
"""
