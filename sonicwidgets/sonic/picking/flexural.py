"""Shear speed from the dispersive flexural wave."""

import numpy as np

from ...metadata import Array
from ..model.borehole import Borehole, shear_from_flexural


def corrected_shear(
    slowness: Array, error: Array, frequency: Array, plain: Array, hole: Borehole
) -> tuple[Array, Array]:
    """Vs and its standard error, in m/s, from phase slownesses on (depth, frequency).

    Each frequency is inverted through the borehole model on its own, and the results are weighed. ``plain`` is the
    uncorrected slowness, and the fields of ``hole`` are on (depth, 1).
    """
    usable = (slowness > 0.55 * plain[:, None]) & (slowness < 1.35 * plain[:, None]) & (error < 0.05 * slowness)
    columns = np.nonzero(usable)[1]
    at = Borehole(*(np.broadcast_to(field, slowness.shape)[usable] for field in hole))
    vs, weight = np.ones(slowness.shape), np.zeros(slowness.shape)
    vs[usable] = shear_from_flexural(slowness[usable], frequency[columns], at)
    correction = vs[usable] * slowness[usable] / 1e6 - 1
    size = 2e-3 * np.pi * frequency[columns] * slowness[usable] * at.radius
    # Long waves are barely guided by the hole; short ones lean on the model, whose inputs are uncertain.
    model = 0.004 + 0.003 / size**1.5 + 0.1 * correction
    weight[usable] = (correction < 0.6) / (model**2 + (2 * error[usable] / slowness[usable]) ** 2)
    order = np.argsort(vs, axis=1)
    running = np.take_along_axis(weight, order, 1).cumsum(1)
    median = np.take_along_axis(
        vs, np.take_along_axis(order, (running >= running[:, -1:] / 2).argmax(1)[:, None], 1), 1
    )
    weight *= np.abs(vs / median - 1) < 0.04
    total = np.where((weight > 0).sum(1) > 1, weight.sum(1), np.nan)
    mean = (weight * vs).sum(1) / total
    scatter = (weight * (vs / mean[:, None] - 1) ** 2).sum(1) / total
    # The frequencies share the model's error, so it does not shrink with their number.
    return mean, mean * np.sqrt(1 / np.maximum(weight.max(1), 1) + scatter)
