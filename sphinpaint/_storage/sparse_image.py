"""`SparseImage`: the samples, and the rule that rebuilds an image from them."""

from __future__ import annotations

import errno
import math
import os
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._atomic import replacing
from .._inpaint import inpaint_sph
from .._inputs.arrays import (
    check_dtype,
    nothing_known,
    numeric_array,
    read_order,
    to_float,
)
from .._inputs.axes import checked_channel_axis
from .._inputs.options import Options, whole_number
from .._methods.paper.method import paper_method_named
from .._types import Array, Mask, Shape
from . import npz, sph
from .container import MAX_SIZE, SETTINGS, Components, Contents, Lattice


class SparseImage:
    """A few pixels with their values, and all else that is needed to rebuild an image.

    `compress`, `optimize_samples` and `optimize_values` make one. Its arrays are read-only.

    Parameters
    ----------
    mask : (M, N) array_like
        Nonzero is missing.
    values : (K,) or (K, C) array_like
        The values of the K known pixels, in raster order. They have C channels if `channel_axis` is
        given.
    kernel, method, min_neighbors
        As in `inpaint_sph`. The method is 'isotropic' or 'anisotropic'.
    order : {0, 1} or (M, N) array_like of bool
        The order, or a map that is True where order 1 applies.
    channel_axis : int, optional
        Where the rebuilt image has its channels.
    source_dtype : dtype, optional
        The original image's dtype, for programs that convert back to it. By default it is the dtype
        of `values`.
    preserve_range : bool, optional
        Whether the values are in the original's units, or scaled as by ``img_as_float``.

    Attributes
    ----------
    mask : (M, N) ndarray of bool
        True is missing.
    values : (K,) or (K, C) ndarray
        Float32 or float64.
    order : {0, 1, 'mixed'}
        'mixed' if there is an order map.
    order_map : (M, N) ndarray of bool, or None
        True at the missing pixels that take order 1.
    """

    def __init__(
        self,
        mask: ArrayLike,
        values: ArrayLike,
        *,
        kernel: str,
        method: str,
        order: int | ArrayLike,
        min_neighbors: int = 5,
        channel_axis: int | None = None,
        source_dtype: DTypeLike | None = None,
        preserve_range: bool = True,
    ) -> None:
        self.method = paper_method_named(method).name
        options = Options.checked(kernel, min_neighbors)
        self.kernel, self.min_neighbors = options.kernel, options.min_neighbors
        self.mask: Mask = _frozen(numeric_array("mask", mask) != 0)
        self.values: Array = _frozen(to_float(numeric_array("values", values), True))
        self.channel_axis = checked_channel_axis(channel_axis, (*self.mask.shape, 1))
        self._check_samples()

        orders = read_order(order, self.mask.shape)
        if orders is None or isinstance(orders, str):
            raise ValueError(f"order must be 0, 1 or a boolean order map, got {order!r}")
        self.order = orders if isinstance(orders, int) else "mixed"
        self.order_map = None if isinstance(orders, int) else _frozen(orders & self.mask)

        dtype = np.dtype(self.values.dtype if source_dtype is None else source_dtype)
        check_dtype("source_dtype", dtype)
        self.source_dtype = dtype.newbyteorder("=")
        self.preserve_range = bool(preserve_range)
        self._lattice: Lattice | Components | None = None
        self._is_sph = False  # the format whose size `nbytes` gives

    def _check_samples(self) -> None:
        if self.mask.ndim != 2:
            raise ValueError(f"mask must be 2-D, got shape {self.mask.shape}")
        if not (count := np.count_nonzero(~self.mask)):
            raise nothing_known()
        ndim = 1 if self.channel_axis is None else 2
        if self.values.ndim != ndim or len(self.values) != count or not self.values.size:
            expected = f"({count},)" if ndim == 1 else f"({count}, channels)"
            raise ValueError(
                f"values has shape {self.values.shape}; for this mask and "
                f"channel_axis={self.channel_axis} it must be {expected}"
            )
        if not np.isfinite(self.values).all():
            raise ValueError("values must be finite, but some are NaN or infinite")

    @property
    def shape(self) -> Shape:
        """Return the shape of the rebuilt image."""
        axis = self.channel_axis or 0
        return (*self.mask.shape[:axis], *self.values.shape[1:], *self.mask.shape[axis:])

    def reconstruct(self, *, workers: int | None = None) -> Array:
        """Rebuild the image, in the values' dtype. It is not clipped."""
        image = np.zeros((*self.mask.shape, *self.values.shape[1:]))
        image[~self.mask] = self.values
        if self.channel_axis is not None:
            image = np.moveaxis(image, -1, self.channel_axis)
        rebuilt = inpaint_sph(
            image,
            self.mask,
            kernel=self.kernel,
            method=self.method,
            order=self.order if self.order_map is None else self.order_map,
            min_neighbors=self.min_neighbors,
            channel_axis=self.channel_axis,
            spacing=1,  # so that a thin volume is never taken for colours
            clip=False,
            workers=workers,
        )
        return rebuilt.astype(self.values.dtype, copy=False)

    def quantized(self, bits: int) -> SparseImage:
        """Return a copy with the values rounded to ``2**bits`` even levels, for a smaller file.

        `bits` is from 1 to 16. The levels span the values' range.
        """
        if whole_number("bits", bits) > 16:
            raise ValueError(
                f"bits must be at most 16, got {bits}; to keep the exact values, do not quantize"
            )
        lattice = Lattice.spanning(self.values, bits)
        contents = self._contents()
        values = lattice.decode(lattice.encode(self.values), self.values.dtype)
        return self._from(contents._replace(values=values, lattice=lattice), self._is_sph)

    @cached_property
    def nbytes(self) -> int:
        """Return the size of the saved file, order map included.

        That is a ``.sph`` file if the samples come from `compress` or from such a file, and
        otherwise an ``.npz`` file.
        """
        return len(self._encoded(self._is_sph))

    @property
    def bits_per_pixel(self) -> float:
        """Return the size of the saved file in bits, over the number of pixels."""
        return 8 * self.nbytes / self.mask.size

    def save(self, path: str | os.PathLike[str]) -> int:
        """Write a file to exactly this path, and return its size in bytes.

        A name that ends in ``.sph`` gets the entropy-coded format version 2, and any other the
        NumPy archive of version 1. Both keep the samples exactly. The new file is read back
        before it replaces an old one. If that or the writing fails, OSError is raised, and the
        old file stays as it was.
        """
        with replacing(path) as draft:
            size = draft.write_bytes(self._encoded(os.fsdecode(path).lower().endswith(".sph")))
            if not self._is_saved_in(draft):
                raise OSError(errno.EIO, "the new file did not read back as it was written")
        return size

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, max_size: int = MAX_SIZE) -> SparseImage:
        """Read a file that `save` wrote, in either format, whatever its name.

        Raises ValueError if it is damaged, if a newer version wrote it, or if its image has
        more than `max_size` entries (pixels times channels).
        """
        max_size = whole_number("max_size", max_size)
        with open(path, "rb") as file:
            try:
                if file.peek(1).startswith(sph.SIGNATURE):
                    return cls._from(sph.decode(file.read(), max_size), True)
                return cls._from(npz.decode(file, max_size), False)
            except (TypeError, ValueError) as error:
                raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None

    def _is_saved_in(self, path: os.PathLike[str]) -> bool:
        try:
            found = self.load(path, max_size=math.prod(self.shape))._contents()
        except ValueError:
            return False
        meant = self._contents()
        return (found.settings, found.values.dtype) == (meant.settings, meant.values.dtype) and all(
            np.array_equal(getattr(found, name), getattr(meant, name))
            for name in ("mask", "values", "order_map")
        )

    def _coded_as(self, components: Components) -> SparseImage:
        self._lattice, self._is_sph = components, True
        return self

    def _encoded(self, as_sph: bool) -> bytes:
        return (sph if as_sph else npz).encode(self._contents())

    def _contents(self) -> Contents:
        settings: dict[str, Any] = {name: getattr(self, name) for name in SETTINGS}
        settings["source_dtype"] = self.source_dtype.name
        return Contents(self.mask, self.values, self.order_map, self._lattice, settings)

    @classmethod
    def _from(cls, contents: Contents, is_sph: bool) -> SparseImage:
        settings = dict(contents.settings)
        if contents.order_map is not None:
            settings["order"] = contents.order_map
        samples = cls(contents.mask, contents.values, **settings)
        samples._lattice, samples._is_sph = contents.lattice, is_sph
        return samples

    def __repr__(self) -> str:
        return (
            f"<SparseImage of shape {self.shape}: {len(self.values)} samples, {self.method} "
            f"{self.kernel}, order {self.order}, {self.nbytes} bytes "
            f"({self.bits_per_pixel:.3f} bits per pixel)>"
        )


def _frozen(array: Array) -> Array:
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array
