"""Unlocalized updates, as combinations of the members.

With S = (Hx)′R^(−1/2)/√(N − 1), of shape (members, observations), everything follows from
I + SSᵀ, or from I + SᵀS if that is smaller. The usual small, mild case runs in kernels. A large
problem, or observations so accurate that the product would round the identity away, is solved by
the singular values of S instead.
"""

from collections.abc import Callable

import numpy as np

from enkfrun.interfaces.annotations import Array, States
from enkfrun.interfaces.kernel import Kernel
from enkfrun.numerics.ensemble import anomalies_of, tile_mean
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
_LARGEST_MATRIX = 128


def add_gain(ensemble: States, predicted: States, variances: Array, right: States) -> None:
    """Add K right[k] to each member k, where K = X′ᵀ(I + SSᵀ)⁻¹SR^(−1/2)/√(N − 1)."""
    fast = gain_kernel(*predicted.shape)
    if fast and fast(ensemble, predicted, variances, right):
        return
    modes, singular, directions = singular_modes(whiten(anomalies_of(predicted), variances))
    weights = whiten(right, variances) @ directions * (singular / (1 + singular**2))
    ensemble += weights @ (modes.T @ anomalies_of(ensemble))


def transform(ensemble: States, predicted: States, values: Array, variances: Array) -> None:
    """Make the symmetric ETKF's analysis in place. Its plain form is in filters/etkf.py."""
    fast = transform_kernel(*predicted.shape)
    if fast and fast(ensemble, predicted, values, variances):
        return
    scale = 1 / np.sqrt((len(ensemble) - 1) * variances)
    innovation = (values - predicted.mean(axis=0)) * scale
    modes, singular, directions = singular_modes(anomalies_of(predicted) * scale)
    anomalies = modes.T @ anomalies_of(ensemble)
    shift = (innovation @ directions * singular / (1 + singular**2)) @ anomalies
    # T = (I + SSᵀ)^(−1/2) is the identity outside the span of the modes.
    ensemble += shift + modes * (1 / np.sqrt(1 + singular**2) - 1) @ anomalies


def one_sided_transform(
    ensemble: States, predicted: States, values: Array, variances: Array
) -> None:
    """The same with T = CΓ^(−1/2), where I + SSᵀ = CΓCᵀ and Γ falls."""
    scaled = whiten(anomalies_of(predicted), variances)
    signal, modes = np.linalg.eigh(scaled @ scaled.T)
    gamma, shift = 1 + signal, 0.0
    is_mild = signal[-1] < LARGEST_SIGNAL
    if not is_mild:
        # Rounding has spoilt the small eigenvalues. The symmetric T times C is the same matrix.
        transform(ensemble, predicted, values, variances)
    anomalies = anomalies_of(ensemble)
    turned = modes.T @ anomalies
    if is_mild:
        innovation = _scaled_innovation(predicted, values, variances)
        shift = (scaled @ innovation @ modes / gamma) @ turned
        turned /= np.sqrt(gamma)[:, None]
    ensemble += shift + turned[::-1] - anomalies


def gain_kernel(members: int, count: int) -> Callable[..., bool] | None:
    """Return the kernel for this size, if any. If a case is too hard, it only returns False."""
    if min(members, count) > _LARGEST_MATRIX:
        return None
    return _gain_by_members if members <= count else _gain_by_observations


def transform_kernel(members: int, count: int) -> Callable[..., bool] | None:
    if min(members, count) > _LARGEST_MATRIX:
        return None
    return _transform_by_members if members <= count else _transform_by_observations


def symmetric_kernel(members: int, count: int) -> Kernel | None:
    fast = transform_kernel(members, count)
    return Kernel(fast) if fast else None


def singular_modes(scaled: States) -> tuple[Array, Array, Array]:
    """C, σ and V with S = C diag(σ) Vᵀ."""
    left, values, back = np.linalg.svd(scaled, full_matrices=False)
    # What rounding leaves of a zero singular value would otherwise meet a huge innovation.
    return left, values * (values > 1e-13 * values[0]), back.T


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
def _scaled_innovation(predicted: States, values: Array, variances: Array) -> Array:
    """y − mean(Hx), whitened."""
    members, count = predicted.shape
    out = empty(1, count)[0]
    for start in range(0, count, WIDTH):
        left, mean = count - start, tile_mean(predicted, start)
        scale = 1.0 / root(load_part(variances, start, left) * (members - 1))
        store_part(out, start, (load_part(values, start, left) - mean) * scale, left)
    return out


@kernel
def _gram(scaled: States, across: Array) -> tuple[Array, float]:
    """From S and Sᵀ: SSᵀ, padded, and its Frobenius norm, which bounds the eigenvalues."""
    members = len(scaled)
    gram, squares = empty(members, padded(members)), fill(0.0)
    multiply(scaled, across, gram)
    for i in range(members):
        for j in range(0, members, WIDTH):
            squares += load(gram, (i, j)) * load(gram, (i, j))
    return gram, np.sqrt(total(squares))


@kernel
def _add_product(ensemble: States, weights: Array, basis: Array) -> None:
    members, size = ensemble.shape
    change = empty(members, size)
    multiply(weights, basis, change)
    for member in range(members):
        for start in range(0, size, WIDTH):
            at, left = (member, start), size - start
            store_part(
                ensemble, at, load_part(ensemble, at, left) + load_part(change, at, left), left
            )


@kernel
def _solve_shifted(matrix: Array, right: Array) -> Array:
    """(I + matrix)⁻¹ right, padded."""
    system = side_by_side(matrix, right)
    for i in range(len(system)):
        system[i, i] += 1
    factor(system)
    return back_substitute(system)


@kernel
def _product(left: Array, right: Array) -> Array:
    out = empty(len(left), right.shape[1])
    multiply(left, right, out)
    return out


@kernel
def _gain_by_members(ensemble: States, predicted: States, variances: Array, right: States) -> bool:
    scaled = whiten(anomalies_of(predicted), variances)
    across = transposed(scaled)
    gram, bound = _gram(scaled, across)
    if not bound < LARGEST_SIGNAL:
        return False
    weights = _product(whiten(right, variances), across)
    _add_product(ensemble, weights, _solve_shifted(gram, anomalies_of(ensemble)))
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
def _transform_by_members(
    ensemble: States, predicted: States, values: Array, variances: Array
) -> bool:
    members = len(ensemble)
    scaled = whiten(anomalies_of(predicted), variances)
    gram, bound = _gram(scaled, transposed(scaled))
    if not bound < LARGEST_SIGNAL:
        return False
    weights = inverse_root(gram, bound)
    projected = _times(scaled, _scaled_innovation(predicted, values, variances))
    mean_weights = _times(weights, _times(weights, projected))
    for i in range(members):
        for j in range(members):
            weights[i, j] += mean_weights[j]
        weights[i, i] -= 1
    _add_product(ensemble, weights, anomalies_of(ensemble))
    return True


@kernel
def _gain_by_observations(
    ensemble: States, predicted: States, variances: Array, right: States
) -> bool:
    across = transposed(whiten(anomalies_of(predicted), variances))
    gram, bound = _gram(across, transposed(across))
    if not bound < LARGEST_SIGNAL:
        return False
    weights = transposed(_solve_shifted(gram, transposed(whiten(right, variances))))
    _add_product(ensemble, weights, _product(across, anomalies_of(ensemble)))
    return True


@kernel
def _transform_by_observations(
    ensemble: States, predicted: States, values: Array, variances: Array
) -> bool:
    """With Z = (I + SᵀS)^(−1/2), T = I − SZ²(I + Z)⁻¹Sᵀ."""
    across = transposed(whiten(anomalies_of(predicted), variances))
    gram, bound = _gram(across, transposed(across))
    if not bound < LARGEST_SIGNAL:
        return False
    half = inverse_root(gram, bound)
    inverse = _product(half, half)
    weights = transposed(_solve_shifted(half, _product(inverse, across)))
    mean_weights = _times(inverse, _scaled_innovation(predicted, values, variances))
    for member in range(len(ensemble)):
        for j in range(len(mean_weights)):
            weights[member, j] = mean_weights[j] - weights[member, j]
    _add_product(ensemble, weights, _product(across, anomalies_of(ensemble)))
    return True
