"""Tables drawn from known latent classes, and a plain oracle that reads only a report's parameters."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import logsumexp
from scipy.stats import norm

from kmodes_spark.encoding.frames import Frame
from kmodes_spark.model.labelling import Labeller
from tests.engines.fits import whole_fit


class Known(NamedTuple):
    table: pd.DataFrame
    classes: np.ndarray
    probabilities: np.ndarray  # (k, categorical columns, levels)
    means: np.ndarray  # (k, numeric columns)
    deviations: np.ndarray

    @property
    def numeric(self):
        return [name for name in self.table if name.startswith("x")]


def drawn(rows, shares, columns=8, levels=3, numbers=0, missing=0.0, seed=0, concentration=0.7):
    random, k = np.random.default_rng(seed), len(shares)
    classes = random.choice(k, rows, p=np.divide(shares, sum(shares)))
    probabilities = random.dirichlet([concentration] * levels, (k, columns))
    means, deviations = random.normal(50, 10, (k, numbers)), random.uniform(6, 10, (k, numbers))
    codes = (random.random((rows, columns, 1)) > probabilities[classes].cumsum(axis=2)[..., :-1]).sum(axis=2)
    values = random.normal(means[classes], deviations[classes])
    table = pd.DataFrame(
        {f"c{j}": np.char.add("v", codes[:, j].astype(str)).astype(object) for j in range(columns)}
        | {f"x{j}": values[:, j] for j in range(numbers)}
    )
    return Known(table.mask(random.random(table.shape) < missing), classes, probabilities, means, deviations)


def fitted(table, ks, **options):
    return whole_fit(table, [ks] if isinstance(ks, int) else ks, algorithm="latent-class", **options)


def labelled(model, table):
    frame = Frame.of(table)
    labeller = Labeller.of(model, frame.fields())
    return labeller.label(frame.raw_block(labeller.schema))


def matching(truth, labels):
    """For each true class, the fitted one that it overlaps."""
    return linear_sum_assignment(pd.crosstab(truth, labels).to_numpy(), maximize=True)[1]


def oracle(report, table, column_weights=None):
    """(n, k) probabilities and (n,) log-likelihoods. Missing cells and unknown levels are skipped."""
    joint = np.zeros((len(table), report["k"]))
    for c, cluster in enumerate(report["clusters"]):
        joint[:, c] = np.log(cluster["class_share"])
        for name, own in cluster["parameters"].items():
            chances = {each["value"]: each["probability"] for each in own.get("levels", ())}
            if report["column_kinds"][name] == "multi":
                terms = [
                    np.nan if pd.isna(cell) else _chosen(chances, cell.split(";")) for cell in table[name]
                ]
            elif "levels" in own:
                terms = np.log([chances.get(cell, np.nan) for cell in table[name]])
            else:
                terms = norm.logpdf(table[name], own["mean"], own["standard_deviation"])
            joint[:, c] += (column_weights or {}).get(name, 1) * np.nan_to_num(terms)
    likelihoods = logsumexp(joint, axis=1)
    return np.exp(joint - likelihoods[:, None]), likelihoods


def _chosen(chances, choices):
    return sum(np.log(chance if choice in choices else 1 - chance) for choice, chance in chances.items())
