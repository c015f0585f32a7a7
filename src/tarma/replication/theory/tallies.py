"""What is stored of each block of replications, and how the blocks are pooled again."""

from typing import Any

import numpy as np
import pandas as pd

from tarma.arrays import Floats
from tarma.inference.null_law import LEVELS
from tarma.replication.theory.limits import ANDREWS, LADDER


def matrix_means(_: Any, matrices: Floats) -> dict[str, float]:
    """The upper triangles of the means of symmetric matrices."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    entries = matrices.mean(axis=0)[..., rows, columns].ravel()
    return {f"entry_{k}": float(entry) for k, entry in enumerate(entries)}


def second_moments(cell: Any, vectors: Floats) -> dict[str, float]:
    """The variance of vectors whose mean is zero in theory."""
    return matrix_means(cell, (vectors.T @ vectors / len(vectors))[None])


def pooled_matrices(blocks: pd.DataFrame, count: int = 1) -> Floats:
    """The `count` matrices of either tally, as means over all the blocks."""
    means = np.average(blocks.filter(like="entry_"), axis=0, weights=blocks["size"])
    order = int(np.sqrt(2 * len(means) / count))
    rows, columns = np.triu_indices(order)
    matrices = np.empty((count, order, order))
    matrices[:, rows, columns] = matrices[:, columns, rows] = means.reshape(count, -1)
    return matrices


def above_ladder(_: Any, values: Floats) -> dict[str, int]:
    """How many values of each column exceed each step of `LADDER`."""
    return {
        f"above_{k}_{step:g}": int(np.sum(column > step))
        for k, column in enumerate(values.reshape(len(values), -1).T)
        for step in LADDER
    }


def above_andrews(_: Any, maxima: Floats) -> dict[str, int]:
    """How many maxima exceed each of Andrews' values."""
    return {
        f"above_{df}_{trim}_{level}": int(np.sum(column > value))
        for column, ((df, trim), values) in zip(maxima.T, ANDREWS.items(), strict=True)
        for level, value in zip(LEVELS, values, strict=True)
    }


def pooled_tails(blocks: pd.DataFrame) -> Floats:
    """The counts of either tally, as shares of the replications that did not fail."""
    return blocks.filter(like="above_").sum().to_numpy() / successes(blocks)


def successes(blocks: pd.DataFrame) -> int:
    return int(blocks["size"].sum() - blocks["failures"].sum())
