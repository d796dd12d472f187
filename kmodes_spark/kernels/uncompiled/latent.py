"""The two halves of a step of a mixture model."""

import numpy as np
from numpy import ndarray as Array


def class_scores(
    codes: Array,
    numbers: Array,
    bases: Array,
    levels: Array,
    means: Array,
    steepness: Array,
    heights: Array,
    farthest: float,
    out: Array,
) -> None:
    by_row = np.tile(bases, (len(codes), 1))
    for column in codes.T:
        by_row += levels.take(column, axis=0)
    out[...] = by_row.T
    for j, values in enumerate(numbers):
        with np.errstate(over="ignore", invalid="ignore"):
            gaps = (values - means[:, j, None]) * steepness[:, j, None]
            out += np.where(values != np.inf, heights[:, j, None] - np.minimum(gaps * gaps, farthest), 0.0)


def class_sums(
    codes: Array,
    numbers: Array,
    weights: Array,
    memberships: Array,
    levels: int,
    one: float,
    negligible: float,
    out: Array,
) -> None:
    present = numbers != np.inf
    filled = np.where(present, numbers, 0.0)
    for sums, shares in zip(out, memberships, strict=True):
        members = np.flatnonzero(shares > negligible)
        share = shares[members] * one
        weight = weights[members]
        values = filled[:, members]
        mass = np.rint(share).astype(np.int64) * weight
        np.add.at(sums, codes[members].ravel(), np.repeat(mass, codes.shape[1]))
        moments = (
            np.rint(each).astype(np.int64) @ weight for each in (share * values, share * values * values)
        )
        sums[levels:] = np.concatenate([[mass.sum()], present[:, members] @ mass, *moments])


def add_couplings(
    numbers: Array, means: Array, steepness: Array, factors: Array, heights: Array, widest: float, out: Array
) -> None:
    with np.errstate(over="ignore"):
        gaps = np.clip((numbers - means[:, :, None]) * steepness[:, :, None], -widest, widest)
    total = np.zeros_like(out) + heights[:, None]
    for j in range(len(numbers)):
        partial = np.zeros_like(out)
        for other in range(j, len(numbers)):
            partial += factors[:, j, other, None] * gaps[:, other]
        total -= partial * gaps[:, j]
    out += total * (numbers != np.inf).all(axis=0)


def class_products(
    values: Array, weights: Array, memberships: Array, one: float, negligible: float, out: Array
) -> None:
    first, second = np.triu_indices(values.shape[1])
    for sums, shares in zip(out, memberships, strict=True):
        members = np.flatnonzero(shares > negligible)
        own = values[members]
        products = (shares[members, None] * one * own)[:, first] * own[:, second]
        sums[:] = weights[members] @ np.rint(products).astype(np.int64)
