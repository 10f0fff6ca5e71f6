"""From a caller's arrays to the result."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import check_reference, hidden_entries, numeric_array, read_order
from .._inputs.layout import Layout
from .._inputs.options import Options
from .._types import Order
from .channels import fill_targets
from .methods import Method


def fill_array(
    image: ArrayLike,
    mask: ArrayLike | None,
    order: Order,
    reference: ArrayLike | None,
    options: Options,
) -> Any:
    """Check, convert, fill, and convert back."""
    pixels, hidden = numeric_array("image", image), hidden_entries(image)
    layout = Layout.checked(pixels, options)
    targets = layout.read_mask(mask, pixels, hidden)
    orders = read_order(order, layout.spatial)
    truth = None if reference is None else numeric_array("reference", reference)
    check_reference(truth, isinstance(orders, str), pixels.shape)

    if isinstance(orders, np.ndarray):
        orders = layout.stack(orders)
    if truth is not None:
        truth = layout.working_reference(truth)
    if hidden is not None:
        hidden = layout.stack(hidden)
    work = layout.working_copy(pixels)
    if work.size:
        chosen = None if isinstance(orders, str) else orders
        fill_targets(work, targets, hidden, Method(layout.grid, options, chosen, truth))

    result = layout.unstack(layout.finished(work))
    if hidden is None:
        return result
    return np.ma.MaskedArray(result, layout.unstack(np.where(targets, np.isnan(work), hidden)))
