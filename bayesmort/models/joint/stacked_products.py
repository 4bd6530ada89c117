"""Many small matrix products as one node of a graph, which is far quicker than a node for each."""

import numpy as np

from bayesmort.compiler.graphs import Tensor
from bayesmort.compiler.kernel import Transform, looped


def turned(rows: Tensor, matrices: np.ndarray) -> Tensor:
    """rows @ matrices, for a stack of fixed square matrices and as large a stack of rows.

    The stacks may have several axes. Each matrix has one row of the graph, or several.
    """
    size = matrices.shape[-1]
    stack = np.ascontiguousarray(matrices).reshape(-1, size, size)
    products, _ = _PRODUCTS(rows.reshape((len(stack), -1, size)), stack)
    return products.reshape(rows.shape)


@looped
def _products(rows: np.ndarray, matrices: np.ndarray) -> tuple[np.ndarray, float]:
    """products[s, r, j] = Σ rows[s, r, i] matrices[s, i, j], and a number that is not used."""
    stack_size, row_count, size = rows.shape
    products = np.zeros(rows.shape)
    for s in range(stack_size):
        for r in range(row_count):
            for i in range(size):
                factor = rows[s, r, i]
                for j in range(size):
                    products[s, r, j] += factor * matrices[s, i, j]
    return products, 0.0


@looped
def _products_backward(
    rows: np.ndarray, matrices: np.ndarray, d_products: np.ndarray, _d_number: np.ndarray
) -> tuple[np.ndarray]:
    """d_rows[s, r, i] = Σ d_products[s, r, j] matrices[s, i, j]."""
    stack_size, row_count, size = rows.shape
    d_rows = np.empty(rows.shape)
    for s in range(stack_size):
        for r in range(row_count):
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += d_products[s, r, j] * matrices[s, i, j]
                d_rows[s, r, i] = total
    return (d_rows,)


_PRODUCTS = Transform(_products, _products_backward, 1)
