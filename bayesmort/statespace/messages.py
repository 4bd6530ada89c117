"""Two operations on a Gaussian message, and their derivatives in reverse.

A message is a vector and a symmetric matrix. Going forward in time they are a state's mean and
variance. Going backward they are the score and the information that later data give about it, and
the same two operations serve with the parts of noise and evidence exchanged.

In reverse, `r` is the derivative by the vector, and `S` twice that by the matrix.
"""

import math

import numpy as np

from bayesmort.inference.jit import cached_njit
from bayesmort.statespace.products import product, transposed

Array = np.ndarray
FORWARD, BACKWARD = 1.0, -1.0
compiled = cached_njit(nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


@compiled
def add(target: Array, source: Array, factor: float) -> None:
    """Add to a matrix's leading block, which ends where either matrix does."""
    for i in range(min(len(source), len(target))):
        for j in range(min(source.shape[1], target.shape[1])):
            target[i, j] += factor * source[i, j]


@compiled
def add_vector(target: Array, source: Array, factor: float) -> None:
    for i in range(min(len(source), len(target))):
        target[i] += factor * source[i]


@compiled
def block(vector: Array, matrix: Array, first: int, to: int, count: int, size: int) -> tuple:
    """A message of `size` zeros, but for `count` entries that are copied from `first` to `to`."""
    part, square = np.zeros(size), np.zeros((size, size))
    for i in range(count):
        part[to + i] = vector[first + i]
        for j in range(count):
            square[to + i, to + j] = matrix[first + i, first + j]
    return part, square


@compiled
def transform(by: Array, vector: Array, matrix: Array) -> tuple[Array, Array]:
    return np.dot(by, vector), product(product(by, matrix), transposed(by))


@compiled
def transform_back(
    by: Array, vector: Array, matrix: Array, r: Array, S: Array, slope: Array
) -> tuple[Array, Array]:
    """Takes the message before `transform`, and adds to `slope` the derivative by `by`."""
    half = product(S, by)
    whole = product(half, matrix)
    for i in range(len(r)):
        for j in range(len(vector)):
            slope[i, j] += whole[i, j] + r[i] * vector[j]
    return np.dot(r, by), product(by.T, half)


@compiled
def update(vector: Array, matrix: Array, information: Array, score: Array, sign: float) -> float:
    """Weight the leading entries u by exp(score·u - u·information·u / 2), in place.

    Returns the logarithm of that weight's mean. Neither matrix need be invertible.
    """
    k, n = len(information), len(vector)
    reach, rows, error = product(information, matrix[:k]), np.empty((k, k + n + 1)), np.empty(k)
    quadratic = 0.0
    for i in range(k):
        error[i] = score[i]
        for j in range(k):
            error[i] -= information[i, j] * vector[j]
            rows[i, j] = reach[i, j] + (i == j)
        for j in range(n):
            rows[i, k + j] = reach[i, j]
        rows[i, k + n] = error[i]
        quadratic += vector[i] * (score[i] + error[i])
    determinant = _eliminate(rows)
    for i in range(k):
        for j in range(n):
            reach[i, j] = rows[i, k + j]
            vector[j] += matrix[i, j] * rows[i, k + n]
        for j in range(k):
            quadratic += error[j] * matrix[i, j] * rows[i, k + n]
    known = product(matrix[:k].T, reach)
    for i in range(n):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = matrix[i, j] - (known[i, j] + known[j, i]) / 2
    return (sign * quadratic - determinant) / 2


@compiled
def update_back(
    vector: Array,
    matrix: Array,
    information: Array,
    score: Array,
    sign: float,
    weight: float,
    r: Array,
    S: Array,
) -> tuple[Array, Array]:
    """Takes the message after `update`, and the derivative `weight` by what it returned.

    Changes r and S in place, and returns the derivatives by `score` and by `information`.
    """
    k, n = len(information), len(vector)
    pull, half = np.dot(matrix[:k], r), product(matrix[:k], S)
    square, error = product(half, matrix[:, :k]), np.empty(k)
    add(square, matrix, weight)
    inner = product(square, information)
    for i in range(k):
        error[i] = score[i]
        for j in range(k):
            error[i] -= information[i, j] * vector[j]
            r[i] -= information[i, j] * pull[j]
            half[i, j] -= (inner[i, j] - weight * (i == j)) / 2
            moved = vector[i] * (sign * weight * vector[j] + pull[j]) + pull[i] * vector[j]
            square[i, j] = -(square[i, j] + moved) / 2
    change = product(information, half)
    add_vector(r, error, sign * weight / 2)
    for i in range(k):
        for j in range(n):
            term = error[i] * r[j] - change[i, j]
            S[i, j] += term
            S[j, i] += term
    add_vector(r, error, sign * weight / 2)
    add_vector(pull, vector, sign * weight)
    return pull, square


@compiled
def _eliminate(rows: Array) -> float:
    """Gauss-Jordan elimination of the leading square, whose log-determinant it returns.

    For matrices this small, it is several times faster than a call to LAPACK.
    """
    count, width = rows.shape
    pivot, logs = np.empty(width), 0.0
    for i in range(count):
        best = i
        for other in range(i + 1, count):
            if abs(rows[other, i]) > abs(rows[best, i]):
                best = other
        logs += math.log(abs(rows[best, i]))
        inverse = 1 / rows[best, i]
        for j in range(width):
            pivot[j] = rows[best, j] * inverse
        for j in range(width * (best != i)):
            rows[best, j] = rows[i, j]
        for other in range(count):
            factor = rows[other, i]
            for j in range(width):
                rows[other, j] -= factor * pivot[j]
        for j in range(width):
            rows[i, j] = pivot[j]
    return logs
