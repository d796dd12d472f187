"""Classic k-modes (Huang 1998): alternate between assigning rows and taking modes. It proves nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy import ndarray as Array

from kmodes_spark.algorithms.centers.alternation import Rules, alternate
from kmodes_spark.algorithms.problem import Clustering, Table
from kmodes_spark.core.blocks import Block
from kmodes_spark.errors import InputError

MOST_ONLINE_ROWS = 2_000_000
_LOOKAHEAD = 128


def run_baseline(
    table: Table, starts: Sequence[Sequence[Array]], online: bool, max_iter: int
) -> list[Clustering]:
    """Find the best result of each group of starts. Centres keep the numbers of their start."""
    flat = [start for group in starts for start in group]
    if online:
        finished = table.engine.in_order(partial(_online_runs, flat, max_iter))
        only_counting = Rules(1, keep_numbers=True, use_ties=False)
        counted = alternate(table, [[centers] for centers, _ in finished], only_counting)
        runs = [replace(run, iterations=epochs) for run, (_, epochs) in zip(counted, finished, strict=True)]
    else:
        rules = Rules(max_iter + 1, keep_numbers=True, use_ties=False)
        runs = alternate(table, [[start] for start in flat], rules)
    remaining = iter(runs)
    return [min((next(remaining) for _ in group), key=lambda run: run.cost) for group in starts]


def check_online(rows: int, counts_mismatches: bool) -> None:
    if not counts_mismatches:
        raise InputError(
            "The online update only counts mismatches, so it takes no numbers, scales, sets, fractional "
            "weights or skipped cells. Use --update batch."
        )
    if rows > MOST_ONLINE_ROWS:
        raise InputError(
            "The online update visits rows one by one in a single task, and is limited to "
            f"{MOST_ONLINE_ROWS:,} "
            f"rows; this table has {rows:,}. Use the batch update."
        )


def _online_runs(starts: Sequence[Array], max_iter: int, blocks: Iterator[Block]) -> list[tuple[Array, int]]:
    held = list(blocks)
    rows = np.concatenate([b.rows() for b in held])
    weights = np.concatenate([b.weights for b in held])
    whole = Block.of(held[0].space, rows[weights > 0], weights[weights > 0])
    return [_Online(whole, start).run(max_iter) for start in starts]


class _Online:
    """Rows in file order; the modes change after every row that moves."""

    def __init__(self, block: Block, start: Array) -> None:
        self.space = block.space
        self.rows = block.rows()
        self.weights = block.weights
        self.centers = start.copy()
        self.counts = np.zeros((len(start), self.space.offsets[-1]), np.int64)
        self.labels = np.full(len(block), -1)

    def run(self, max_iter: int) -> tuple[Array, int]:
        self._epoch()  # the first allocation
        epochs = 1
        while self._epoch() and epochs < max_iter:
            epochs += 1
        return self.centers, epochs

    def _epoch(self) -> bool:
        before = self.labels.copy()
        position = 0
        while position < len(self.rows):
            # The nearest centres of the next rows stay valid until a mode changes.
            ahead = self.rows[position : position + _LOOKAHEAD]
            nearest = Block.of(self.space, ahead).nearest(self.centers)
            start = position
            position = position + len(ahead)
            for step in np.flatnonzero(nearest.labels != self.labels[start:position]).tolist():
                if self._move(start + step, nearest.labels[step]):
                    position = start + step + 1
                    break
        return bool((before != self.labels).any())

    def _move(self, row: int, target: int) -> bool:
        """Move a row to cluster `target`; say whether a mode changed."""
        values = self.rows[row]
        source = self.labels[row]
        offsets = self.space.offsets
        cells = offsets[:-1] + values
        self.labels[row] = target
        counts = self.counts[target]
        center = self.centers[target]
        counts[cells] += self.weights[row]
        # The receiving mode changes only for a strictly more frequent value.
        overtakes = (counts[cells] > counts[offsets[:-1] + center]) & (values != self.space.levels)
        center[overtakes] = values[overtakes]
        changed = bool(overtakes.any())
        if source >= 0:
            counts = self.counts[source]
            center = self.centers[source]
            counts[cells] -= self.weights[row]
            for j in np.flatnonzero(values == center).tolist():
                mode = counts[offsets[j] : offsets[j + 1] - 1].argmax()
                changed |= bool(mode != center[j])
                center[j] = mode
        return changed
