"""`inpaint_sph`, the front door for arrays in memory and for Dask arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._fill.into import check_out, fill_into
from ._fill.pipeline import plan_fill, run
from ._fill.request import Request
from ._inputs.containers import nan_for_masked
from ._inputs.images import as_variable, is_scaled
from ._inputs.labels import variables_beside
from ._types import Array, Order


def inpaint_sph(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    kernel: str | None = None,
    method: str = "auto",
    order: Order = None,
    reference: ArrayLike | None = None,
    min_neighbors: int = 5,
    max_distance: float | None = None,
    spacing: ArrayLike | None = None,
    channel_axis: int | None = None,
    preserve_range: bool = False,
    clip: bool | None = None,
    split_into_regions: bool = False,
    workers: int | None = None,
    guide: ArrayLike | None = None,
    guide_scale: float | None = None,
    wrap_axes: int | Sequence[int] | None = None,
    axes: int | Sequence[int] | None = None,
    return_std: bool = False,
    out: Array | None = None,
) -> Any:
    """Fill the missing pixels of an image, signal or volume from the known ones.

    Parameters
    ----------
    image : array_like
        The data, with one to three spatial axes and optionally an axis of channels. With `axes`
        it may have more. A NaN, an infinity or a masked entry outside `mask` stays as it is, and
        affects no other pixel. A Dask array gives a lazy result.
    mask : array_like, optional
        Nonzero where a pixel is missing. It has the image's spatial shape, or its full shape to
        give each channel a mask of its own. By default the NaNs are missing, and so are the masked
        entries of NumPy's, astropy's and pandas' arrays.
    kernel : {'gaussian', 'matern0', 'matern2', 'lucy', 'cubic', 'wendland'}, optional
        How a known pixel's influence falls with its distance. The default is 'matern0'.
    method : str, optional
        How to fill:

        - 'auto', the default, chooses among the kinds of kriging and 'nearest', from the labels,
          the gaps and the values. It logs its choice to the logger ``sphinpaint``.
        - 'steered' is local kriging. It finds how smooth the data is, and follows its edges.
        - 'nonlocal' then kriges from similar patches, which continues patterns. It has the least
          error, and takes far longer. It takes 2-D frames, and no `order` or `guide`.
        - 'isotropic' and 'anisotropic' are the Smoothed Particle Hydrodynamics (SPH) of [1]_.
          Their result is linear in the known values.
        - 'nearest' copies the nearest known pixel, for labels and classes.
        - 'exemplar' copies texture from the image into wide holes, to remove objects. That detail
          is plausible, not measured. It takes whole 2-D frames, and no `order` or `guide`.
        - 'cokriging' fills each channel from the others, for clouds in a series of dates and for
          dead bands. It takes no `order`.
        - 'meshfree' is `griddata_sph` from the known pixels, for survey lines, contours and
          stations. It takes whole frames, and no `order` or `guide`.
    order : {0, 1, 'mixed'} or array_like of bool, optional
        Order 0 stays within the range of the known pixels nearby. Order 1 continues slopes, and
        reproduces planes exactly. 'mixed' tries both, and keeps at each pixel the one that is
        nearer to `reference`. A boolean array of the spatial shape is True where order 1 applies.
        By default, 'steered' continues slopes and peaks as far as the data is smooth, and the
        paper's methods use order 0.
    reference : array_like, optional
        The ground truth for ``order='mixed'``, of the image's shape.
    min_neighbors : int, optional
        The fewest known pixels that an SPH estimate uses. In an image, 'steered' uses about four
        times as many, up to 64, and accepts at most 64 here. More gives a smoother, slower fill.
    max_distance : float, optional
        Pixels that are farther than this from every known pixel are not filled. They become NaN,
        except that 'nearest' leaves integers as they were. It is in the units of `spacing`. If it
        is given, even as ``np.inf``, an image with no known pixel gives NaNs instead of an error.
        A Dask array needs it, unless `axes` cuts it into frames that lie whole in its chunks, or
        the method is 'cokriging'.
    spacing : float or sequence of float, optional
        The pixel's size along each spatial axis. For a fill along one axis, 'steered' and 'nearest'
        also take that axis's coordinates, as `numpy.gradient` does. They must ascend or descend.
    channel_axis : int, optional
        The axis that holds channels. By default, that is a last or first axis of 2 to 4 colours,
        the bands of a labelled array, or the columns of a table.
    preserve_range : bool, optional
        Keep the values of plain arrays and Pillow images of 8 or 16 bits. By default those are
        scaled by `skimage.util.img_as_float`. Nothing else is ever scaled.
    clip : bool, optional
        Clip each channel to the range of its known values. By default, images and volumes are
        clipped. Signals and fills from covariates may restore a peak, but keep to the dtype's range
        and to an extreme that many samples lie on. Signals also keep a sign that all samples share.
    split_into_regions : bool, optional
        Has no effect. Accepted so that calls to `skimage.restoration.inpaint_biharmonic` run.
    workers : int, optional
        The number of threads. The default follows ``OMP_NUM_THREADS``, threadpoolctl, CPU affinity
        and container quotas. The result does not depend on it.
    guide : array_like, optional
        An image whose edges the fill follows, such as the colour frame of a depth map. It has the
        spatial shape, with or without a last axis of channels. Where it is NaN, infinite or masked,
        its mean over the known pixels nearby is used. That is how 'steered' takes a guide. For
        'cokriging' it holds covariates, and 'auto' chooses between those two.
    guide_scale : float, optional
        How much two of the guide's pixels must differ to count as an edge, measured as the
        Euclidean distance between their values. By default each channel gets a scale from its own
        range. A Dask array needs it.
    wrap_axes : int or sequence of int, optional
        The image's axes whose ends meet. By default, that is a whole turn of longitude.
    axes : int or sequence of int, optional
        The one to three axes to fill along; by default all but `channel_axis`. The array is cut
        along its other axes into frames, such as the maps of a cube. Each frame is filled as if it
        had been passed alone, and stays NaN if nothing in it is known. `spacing` follows the order
        of `axes`. A mask or a guide may have a frame's shape, or as many axes as the image, with a
        length of 1 where the frames share it.
    return_std : bool, optional
        Also return the standard deviation of each pixel's error. 'steered', 'cokriging' and
        'meshfree' have one.
    out : ndarray, optional
        An array of the image's shape and any real dtype, which gets the result and is returned. If
        it holds integers, it gets the image's own units, rounded and held to its dtype's range. A
        pixel that is not reached keeps its value there. It may be `image` itself, and then only
        the filled pixels are written. A call that is refused or interrupted leaves it as it was.

    Returns
    -------
    filled : ndarray
        A new array of the image's shape, which is float32 for float16 and float32 input, and
        float64 otherwise. With 'nearest' it has the image's dtype. The known pixels keep their
        values, except that pictures are scaled unless `preserve_range` is set. The result is a
        masked array only if `image` is one of NumPy's masked arrays.
    std : ndarray
        Only with `return_std`. It has the shape, dtype and unit of `filled`, and is 0 at the known
        pixels and NaN where `filled` is not finite. About 95 % of the errors are smaller than
        ``1.96 * std``.

    See Also
    --------
    griddata_sph : Interpolate samples that lie between the pixels.
    select_holes : Make a mask of only the small or the enclosed holes.
    skimage.restoration.inpaint_biharmonic : The function whose arguments this one accepts.

    Notes
    -----
    Steered kriging estimates each missing pixel as a weighted sum of the known pixels nearby. It
    finds the weights by kriging, under a model of smoothness that it learns from those pixels, and
    it measures distances so that edges continue. Wide holes are filled from coarse to fine.

    References
    ----------
    .. [1] V. Daropoulos, M. Augustin and J. Weickert, "Sparse Inpainting with Smoothed
           Particle Hydrodynamics", arXiv:2011.11289.

    Examples
    --------
    >>> import numpy as np
    >>> from sphinpaint import inpaint_sph
    >>> ramp = np.add.outer(np.arange(4.0), np.arange(4.0))
    >>> ramp[1:3, 1:3] = np.nan
    >>> inpaint_sph(ramp, order=1).round(6)
    array([[0., 1., 2., 3.],
           [1., 2., 3., 4.],
           [2., 3., 4., 5.],
           [3., 4., 5., 6.]])
    """
    is_map = order is not None and np.ndim(order) > 0
    request = Request(
        method=method, kernel=kernel, order=None if is_map else order, min_neighbors=min_neighbors,
        max_distance=max_distance, spacing=spacing, channel_axis=channel_axis, clip=clip,
        workers=workers, axes=axes,
        guide_scale=guide_scale, wrap_axes=wrap_axes, return_std=return_std, is_strict=True,
        beside=variables_beside(
            mask=mask, order=order if is_map else None, reference=reference, guide=guide
        ),
    )  # fmt: skip
    variable = as_variable(image, request.may_blend)
    if out is not None:
        check_out(out, variable)
        preserve_range = preserve_range or out.dtype.kind != "f"
    if not preserve_range and is_scaled(image, variable.dtype):
        request = replace(request, preserve_range=False)
    if out is not None:
        std = fill_into(out, variable, request)
        return (out, nan_for_masked(std)) if return_std else out
    filled = run(plan_fill(variable, request))
    results = [filled.values, filled.std] if return_std else [filled.values]
    if not np.ma.isMaskedArray(image):
        results = [nan_for_masked(result) for result in results]
    return tuple(results) if return_std else results[0]
