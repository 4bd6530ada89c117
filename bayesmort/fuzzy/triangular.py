"""Triangular fuzzy numbers, as in section 3.1 of Andrés-Sánchez and Puchades (2019)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

# A number or an array of NumPy, xarray or PyTensor. Sums and multiples use operators alone, so the
# same arithmetic serves a model's graph and its forecasts.
Values = Any


@dataclass(frozen=True)
class Triangular:
    """A fuzzy number whose membership is 1 at `centre` and falls to 0 over each spread."""

    centre: Values
    left: Values = 0.0
    right: Values = 0.0

    def __add__(self, other: "Triangular") -> "Triangular":
        return Triangular(
            self.centre + other.centre, self.left + other.left, self.right + other.right
        )

    def __mul__(self, factor: Values) -> "Triangular":
        """The multiple by a crisp factor. A negative factor swaps the spreads."""
        up, down = (abs(factor) + factor) / 2, (abs(factor) - factor) / 2
        return Triangular(
            self.centre * factor,
            self.left * up + self.right * down,
            self.right * up + self.left * down,
        )

    def __getitem__(self, index: Any) -> "Triangular":
        parts = (self.centre, self.left, self.right)
        return Triangular(*(part if np.isscalar(part) else part[index] for part in parts))

    def exp(self) -> "Triangular":
        """The paper's first-order triangle (11) for the exponential."""
        centre = np.exp(self.centre)
        return Triangular(centre, centre * self.left, centre * self.right)

    def alpha_cut(self, alpha: float) -> tuple[Values, Values]:
        """The ends of the interval in which the membership is at least `alpha`."""
        return self.centre - (1 - alpha) * self.left, self.centre + (1 - alpha) * self.right

    def quantile(self, probability: Values) -> Values:
        """The inverse distribution function of the membership, taken as a density."""
        width = self.left + self.right
        below = self.centre - self.left + (probability * self.left * width) ** 0.5
        above = self.centre + self.right - ((1 - probability) * self.right * width) ** 0.5
        is_below = probability * width < self.left
        return above + is_below * (below - above)

    def membership(self, value: Values) -> np.ndarray:
        """The grade of `value`, from 0 to 1."""
        distance = np.asarray(value - self.centre, dtype=float)
        spread = np.where(distance < 0, self.left, self.right)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(distance == 0, 1.0, np.maximum(1 - np.abs(distance) / spread, 0))
