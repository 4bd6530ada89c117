"""Lee-Carter with many terms, whose trends drift and return to a long-run improvement.

The model is in `family` (its terms), `paths` and `path_prior` (k and its density), `modes` (the
fixed b, and the variances of k's parts), `crises` and `crisis_sizes`, `scatter` and `priors`.
`cohorts` and `cohort_basis` add a cohort effect.
`design` gives the surface, and `crisis_excess` the part of it that is due to crises.
`symmetric_crises` serves only some saved fits.

`pilot`, `pilot_variances`, `cohort_pilot`, `readings`, `guide`, `path_coordinates` and
`onset_coordinates` only help NUTS to move. So does the density of each path's spare level, which is
why `path_prior` reads them, as it explains. `held_out` gives each cell's term for LOO.
"""
