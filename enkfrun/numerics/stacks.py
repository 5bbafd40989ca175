"""Products of stacks of small matrices, where a call to NumPy costs more than the work."""

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.jit import kernel
from enkfrun.numerics.lanes import WIDTH, fill, load_part, total
from enkfrun.numerics.matrix import empty, multiply, transposed


@kernel
def times(matrices: Array, vectors: Array) -> Array:
    """matrices[k] @ vectors[k] for each k."""
    count, rows, size = matrices.shape
    out = np.empty((count, rows))
    for k in range(count):
        matrix = matrices[k]
        for i in range(rows):
            sums = fill(0.0)
            for j in range(0, size, WIDTH):
                sums += load_part(matrix, (i, j), size - j) * load_part(vectors, (k, j), size - j)
            out[k, i] = total(sums)
    return out


@kernel
def combined(
    mean: Array,
    weights: Array,
    scale: float,
    roots: Array,
    anomalies: States,
    of_column: Array | None = None,
) -> States:
    """x̄ + (wᵀ + scale × root)X′, with the w and the root of each column's domain."""
    members, size = anomalies.shape
    out = empty(members, size)
    if len(roots) == 1:
        whole = empty(members, members)
        for i in range(members):
            for j in range(members):
                whole[i, j] = weights[0, j] + scale * roots[0, i, j]
        multiply(whole, anomalies, out)
    else:
        for k in range(size):
            own = k if of_column is None else of_column[k]
            for i in range(members):
                out[i, k] = 0.0
                for j in range(members):
                    out[i, k] += (weights[own, j] + scale * roots[own, i, j]) * anomalies[j, k]
    for i in range(members):
        for k in range(size):
            out[i, k] += mean[k]
    return out


@kernel
def standardized(predicted: States, values: Array, variances: Array) -> tuple[States, Array]:
    """The anomalies, and `values` less the mean, each over its standard deviation."""
    seen, scales = anomalies_of(predicted), np.empty(len(values))
    innovation = np.empty(len(values))
    for j in range(len(values)):
        scales[j] = 1 / np.sqrt(variances[j])
        innovation[j] = (values[j] - (predicted[0, j] - seen[0, j])) * scales[j]
    for i in range(len(seen)):
        for j in range(len(values)):
            seen[i, j] *= scales[j]
    return seen, innovation


@kernel
def gram_and_right(seen: States, innovation: Array) -> tuple[Array, Array]:
    """YYᵀ and Yd, as stacks of one."""
    members, count = seen.shape
    gram = empty(members, members)
    multiply(seen, transposed(seen), gram)
    right = times(seen.reshape(1, members, count), innovation.reshape(1, count))
    return gram.reshape(1, members, members), right
