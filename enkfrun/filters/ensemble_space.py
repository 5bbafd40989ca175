"""Unlocalized updates, as combinations of the members.

With S = (Hx)′R^(−1/2)/√(N − 1), of shape (members, observations), everything follows from
I + SSᵀ. The usual small, mild case runs in kernels. A large ensemble, or observations so accurate
that forming SSᵀ would round the identity away, goes through the singular values of S instead.
"""

import numpy as np

from enkfrun.annotations import Array, States
from enkfrun.numerics.ensemble import anomalies_of
from enkfrun.numerics.jit import kernel
from enkfrun.numerics.lanes import WIDTH, fill, load, load_part, root, store_part, total
from enkfrun.numerics.matrix import (
    back_substitute,
    empty,
    factor,
    inverse_root,
    multiply,
    padded,
    side_by_side,
    transposed,
)

LARGEST_SIGNAL = 1e4
"""The largest eigenvalue of SSᵀ that the kernels take."""
_MOST_MEMBERS = 128


def apply_gain(ensemble: States, predicted: States, variances: Array, right: States) -> None:
    """Add K right[k] to each member k."""
    if len(ensemble) > _MOST_MEMBERS or not _apply_gain(ensemble, predicted, variances, right):
        left, values, back = _decompose(predicted, variances)
        weights = (whiten(right, variances) @ back.T) * (values / (1 + values**2))
        ensemble += weights @ (left.T @ anomalies_of(ensemble))


def apply_symmetric_transform(
    ensemble: States, predicted: States, variances: Array, innovations: States
) -> None:
    """The ETKF with T = (I + SSᵀ)^(−1/2) (Sakov and Oke 2008a, eq. 13).

    `innovations` has y − mean(Hx) in its first row.
    """
    if len(ensemble) > _MOST_MEMBERS or not _transform(ensemble, predicted, variances, innovations):
        left, values, back = _decompose(predicted, variances)
        mean_weights = back @ whiten(innovations, variances)[0] * values / (1 + values**2)
        weights = mean_weights + left * (1 / np.sqrt(1 + values**2) - 1)
        ensemble += weights @ (left.T @ anomalies_of(ensemble))


def eigenvectors(predicted: States, variances: Array) -> Array:
    """The columns C of SSᵀ = CΓCᵀ, by falling eigenvalue."""
    scaled = whiten(anomalies_of(predicted), variances)
    return np.linalg.eigh(scaled @ scaled.T)[1][:, ::-1]


def _decompose(predicted: States, variances: Array) -> tuple[Array, Array, Array]:
    left, values, back = np.linalg.svd(whiten(anomalies_of(predicted), variances), False)
    # What rounding leaves of a zero singular value would otherwise meet a huge innovation.
    return left, values * (values > 1e-13 * values[0]), back


@kernel
def whiten(rows: States, variances: Array) -> States:
    """rows × R^(−1/2)/√(N − 1)."""
    members, count = rows.shape
    out = empty(members, count)
    for start in range(0, count, WIDTH):
        left = count - start
        scale = 1.0 / root(load_part(variances, start, left) * (members - 1))
        for member in range(members):
            store_part(out, (member, start), load_part(rows, (member, start), left) * scale, left)
    return out


@kernel
def _gram(scaled: States) -> tuple[Array, float]:
    """SSᵀ, padded, and its Frobenius norm, which bounds the eigenvalues."""
    members = len(scaled)
    gram, squares = empty(members, padded(members)), fill(0.0)
    multiply(scaled, transposed(scaled), gram)
    for i in range(members):
        for j in range(0, members, WIDTH):
            squares += load(gram, (i, j)) * load(gram, (i, j))
    return gram, np.sqrt(total(squares))


@kernel
def add_combinations(ensemble: States, weights: Array) -> None:
    """ensemble += weights @ anomalies."""
    members, size = ensemble.shape
    change = empty(members, size)
    multiply(weights, anomalies_of(ensemble), change)
    for member in range(members):
        for start in range(0, size, WIDTH):
            at, left = (member, start), size - start
            store_part(
                ensemble, at, load_part(ensemble, at, left) + load_part(change, at, left), left
            )


@kernel
def _apply_gain(ensemble: States, predicted: States, variances: Array, right: States) -> bool:
    members = len(ensemble)
    scaled = whiten(anomalies_of(predicted), variances)
    gram, bound = _gram(scaled)
    if not bound < LARGEST_SIGNAL:
        return False
    projected = empty(members, padded(members))
    multiply(scaled, transposed(whiten(right, variances)), projected)
    system = side_by_side(gram, projected)
    for member in range(members):
        system[member, member] += 1
    factor(system)
    add_combinations(ensemble, transposed(back_substitute(system)))
    return True


@kernel
def _times(matrix: Array, vector: Array) -> Array:
    out = np.empty(len(matrix))
    for i in range(len(matrix)):
        sums = fill(0.0)
        for j in range(0, len(vector), WIDTH):
            left = len(vector) - j
            sums += load_part(matrix, (i, j), left) * load_part(vector, j, left)
        out[i] = total(sums)
    return out


@kernel
def _transform(ensemble: States, predicted: States, variances: Array, innovations: States) -> bool:
    members = len(ensemble)
    scaled = whiten(anomalies_of(predicted), variances)
    gram, bound = _gram(scaled)
    if not bound < LARGEST_SIGNAL:
        return False
    weights = inverse_root(gram, bound)
    projected = _times(scaled, whiten(innovations, variances)[0])
    mean_weights = _times(weights, _times(weights, projected))
    for i in range(members):
        for j in range(members):
            weights[i, j] += mean_weights[j]
        weights[i, i] -= 1
    add_combinations(ensemble, weights)
    return True
