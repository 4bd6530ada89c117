"""Cholesky's factor of a small matrix and its two solutions, entry by entry.

A lower triangle is a list of rows, each of which ends at the diagonal. The entries may be numbers,
arrays or graphs, so one call can work on many matrices side by side.
"""

from collections.abc import Sequence
from typing import Any

Triangle = Sequence[Sequence[Any]]


def cholesky(symmetric: Triangle) -> list[list[Any]]:
    """The root L of L Lᵀ, from that matrix's lower triangle."""
    root: list[list[Any]] = []
    for row in symmetric:
        before_diagonal = solve_lower(root, row[:-1])
        rest = row[-1] - sum(entry**2 for entry in before_diagonal)
        root.append([*before_diagonal, rest**0.5])
    return root


def solve_lower(root: Triangle, right: Sequence[Any]) -> list[Any]:
    """The x of L x = `right`."""
    solution: list[Any] = []
    for row, total in zip(root, right, strict=True):
        known = sum(entry * value for entry, value in zip(row[:-1], solution, strict=True))
        solution.append((total - known) / row[-1])
    return solution


def solve_upper(root: Triangle, right: Sequence[Any]) -> list[Any]:
    """The x of Lᵀ x = `right`."""
    solution = list(right)
    for i in reversed(range(len(root))):
        known = sum(root[j][i] * solution[j] for j in range(i + 1, len(root)))
        solution[i] = (right[i] - known) / root[i][i]
    return solution


def times_lower(root: Triangle, vector: Sequence[Any]) -> list[Any]:
    """L times the vector."""
    return [sum(entry * vector[j] for j, entry in enumerate(row)) for row in root]


def times_upper(root: Triangle, vector: Sequence[Any]) -> list[Any]:
    """Lᵀ times the vector."""
    size = len(root)
    return [sum(root[j][i] * vector[j] for j in range(i, size)) for i in range(size)]
