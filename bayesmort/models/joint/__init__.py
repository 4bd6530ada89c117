"""Several populations in one model: a surface that they share, and each member's departure from it.

The models are in `adaptive` and `lee_carter`. Each wraps a design for one population, which gives
the shared surface, and adds the terms of a departure: `levels`, and then `changes` or `indices`.
`contrasts` says how the members' departures are tied together, and `design` joins the parts.

`pooling`, `evidence` and `series_coordinates` only help NUTS to move. The shared terms see the
members' pooled data, but only to place their priors and their coordinates. The likelihood has every
member's own cells.
"""
