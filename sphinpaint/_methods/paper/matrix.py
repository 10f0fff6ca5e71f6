"""The paper's methods as a sparse matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._inputs.arrays import read_lone_mask, read_order
from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options
from ..._types import Array, Mask, Order
from ..._voronoi.cells import sample_numbers
from .method import PaperMethod, paper_method_named
from .model import load_sweep

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def sph_matrix(
    mask: ArrayLike,
    *,
    kernel: str | None = None,
    method: str = "isotropic",
    order: Order = None,
    min_neighbors: int = 5,
    max_distance: float | None = None,
    spacing: ArrayLike | None = None,
    workers: int | None = None,
) -> csr_array:
    """Build the matrix that takes the known values to the filled image.

    One matrix serves any number of frames with the same mask. It gives what `inpaint_sph`
    gives with ``clip=False``. The steered method depends on the values, and has no matrix.

    Parameters
    ----------
    mask : (N,), (M, N) or (P, M, N) array_like
        Nonzero is missing.
    kernel : str, optional
        As in `inpaint_sph`.
    method : {'isotropic', 'anisotropic'}, optional
        As in `inpaint_sph`.
    order : {0, 1} or array_like of bool, optional
        The order, 0 by default, or a map that is True where order 1 applies.
    min_neighbors, spacing, workers : optional
        As in `inpaint_sph`.
    max_distance : float, optional
        Pixels farther than this from every known pixel get an empty row.

    Returns
    -------
    scipy.sparse.csr_array
        Of float64, with a row for each pixel and a column for each known pixel, both in
        raster order. A known pixel's row holds a single 1, in its own column.

    See Also
    --------
    inpaint_sph : Fill one image, without building the matrix.

    Notes
    -----
    A row has an entry for each neighbour of its pixel. Pixels deep in a large hole have many
    neighbours, so such a mask gives a large matrix.

    Examples
    --------
    >>> import numpy as np
    >>> from sphinpaint import sph_matrix
    >>> mask = np.array([0, 1, 1, 0, 1], bool)
    >>> (sph_matrix(mask, order=1) @ [10, 40]).round(6)
    array([10., 20., 30., 40., 50.])
    """
    paper = paper_method_named(method)
    options = Options.checked(kernel, min_neighbors, max_distance)
    missing, grid = read_lone_mask(mask, spacing, workers, options.raise_if_no_samples)
    orders = read_order(order, missing.shape)
    if isinstance(orders, str):
        raise ValueError(
            "order='mixed' depends on the values, so it has no matrix; pass an order map, "
            "such as that of optimize_values"
        )
    chosen = 0 if orders is None else orders
    return Rows.build(paper, missing, grid, options, bool(np.any(chosen))).matrix(chosen)


class Rows(NamedTuple):
    """The matrices of both orders, which have their entries in the same places."""

    entries: list[Array]  # by order
    columns: Array
    row_starts: Array
    samples: int

    @classmethod
    def build(
        cls, method: PaperMethod, missing: Mask, grid: Grid, options: Options, first_order: bool
    ) -> Rows:
        missing = missing.reshape(grid.shape)
        known = np.flatnonzero(~missing)
        sweep = load_sweep(grid.shape, np.float64)
        model = None
        row_starts = np.zeros(missing.size + 1, np.int64)
        row_starts[1 + known] = 1
        if 0 < known.size < missing.size:
            model = method.model(Gaps.all_wanted(missing), grid, options)
            sweep.append_rows(model, model.wanted, row_starts[1:], None, None, None, grid.threads)
        np.cumsum(row_starts, out=row_starts)

        columns = np.empty(row_starts[-1], np.int32)
        columns[row_starts[known]] = known
        entries = [np.ones(columns.size) for _ in range(1 + first_order)]
        if model is not None:
            order1 = entries[1] if first_order else None
            sweep.append_rows(
                model, model.wanted, row_starts.copy(), columns, entries[0], order1, grid.threads
            )
        if columns.size <= np.iinfo(np.int32).max:
            row_starts = row_starts.astype(np.int32)
        return cls(entries, sample_numbers(missing)[columns], row_starts, known.size)

    def matrix(self, order: int | Mask) -> csr_array:
        from scipy.sparse import csr_array  # slow to import, and most programs only fill

        if isinstance(order, np.ndarray):
            first_order = np.repeat(order.ravel(), np.diff(self.row_starts))
            entries = np.where(first_order, self.entries[-1], self.entries[0])
        else:
            entries = self.entries[order]
        shape = (self.row_starts.size - 1, self.samples)
        return csr_array((entries, self.columns, self.row_starts), shape=shape)
