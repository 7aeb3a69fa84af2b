"""Ridge regressions for many lead times at once. Arrays are [lead, example]."""

from collections.abc import Sequence

import numpy as np

from cogenplan.core.arrays import Floats

_POOLING = 0.15  # leads within about this share of each other learn from each other's examples


def ridge_predictions(
    columns: Sequence[Floats], targets: Floats, weights: Floats, strength: Floats | float
) -> Floats:
    """For each example, the prediction of a fit that had not seen it. NaN in a column counts as 0.

    The pull towards zero is worth `strength` examples, whatever the columns' units.
    """
    features = np.empty((*targets.shape, len(columns)))
    for index, column in enumerate(columns):
        features[..., index] = column
    features[np.isnan(features)] = 0.0
    weights = weights / weights.max(axis=1, keepdims=True)
    weighted = (features * weights[..., None]).transpose(0, 2, 1)

    rank = np.log1p(np.arange(len(targets)))
    near = np.exp(-np.abs(np.subtract.outer(rank, rank)) / _POOLING)
    gram = np.tensordot(near, weighted @ features, 1)
    moment = np.tensordot(near, weighted @ targets[..., None], 1)
    diagonal = np.einsum("lff->lf", gram)
    diagonal += strength * diagonal / weights.sum(axis=1)[:, None] + 1e-12 * diagonal.max() + 1e-100

    solved = features @ np.linalg.inv(gram)
    leverage = np.minimum(np.einsum("lef,lef->le", solved, features) * weights, 0.9)
    predictions: Floats = ((solved @ moment)[..., 0] - leverage * targets) / (1 - leverage)
    return predictions
