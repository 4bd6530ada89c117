"""The papers' own estimators. They need no sampler.

What users hold is a `base.ClassicalModel`. It hands over an `estimator.Estimator`, which does the
work. There are four families:

- `lee_carter` and `fuzzy_random` fit a + b k to the log rates by least squares.
- `algebraic/` makes the log rates fuzzy, and fits Ã + B̃ K̃ to them.
- `cohort/` maximises the likelihood of an age-period-cohort formula.
- `recursive/` estimates how each age moves from year to year, with or without regimes.

The first two share `bilinear` and `period_index`. `variables` says how parameters are drawn.
"""
