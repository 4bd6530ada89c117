"""The age-period-cohort family: sums of age shapes, each times a period index or a cohort effect.

`structure` is a member's formula, and `forms` gives each member's, with its options. The classical
forms in `classical.cohort` share those two. `family` has the Bayesian models, and `design` turns a
structure into `terms`. `guide` helps NUTS to move, and scales the default priors.
"""
