"""`sphinpaint demo`."""

from __future__ import annotations

import time
from argparse import Namespace

import numpy as np

from .._inpaint import inpaint_sph
from .formats.catalogue import check_output
from .formats.picture import Picture
from .formats.writing import write_picture


def demo(args: Namespace) -> None:
    """Fill a photograph from a twentieth of its pixels, remove an object, and write a picture."""
    from skimage import data  # slow to import, and only needed here

    photograph = data.astronaut()
    picture = Picture.by_channel_count(photograph, -1)
    check_output(args.output, picture)
    mask = np.random.default_rng(0).random(picture.spatial) >= 0.05
    damaged = photograph * ~mask[..., None]

    start = time.perf_counter()
    filled = inpaint_sph(damaged, mask, channel_axis=-1, preserve_range=True)
    seconds = time.perf_counter() - start

    launch = data.rocket()[:, 64:576]
    rocket = np.zeros(launch.shape[:2], bool)
    rocket[120:412, 240:278] = True
    removed = inpaint_sph(launch, rocket, method="exemplar", channel_axis=-1, preserve_range=True)

    rows = ([damaged, picture.representable(filled)], [launch, picture.representable(removed)])
    picture.pixels = np.vstack([np.hstack(row) for row in rows])
    write_picture(args.output, picture)
    print(f"Filled a {mask.shape[1]} x {mask.shape[0]} colour photograph from 5 % of its pixels.")
    print(f"Mean squared error: {np.mean(np.square(filled - photograph)):.1f} (values 0 to 255)")
    print(f"Time: {1000 * seconds:.0f} ms")
    print('Below it, method="exemplar" removes a rocket from its pad.')
    print(f"Before and after: {args.output}")
