"""`sphinpaint demo`."""

from __future__ import annotations

import time
from argparse import Namespace

import numpy as np

from .._inpaint import inpaint_sph
from .files.layer import Layer
from .outputs import Output, write_layer


def demo(args: Namespace) -> None:
    """Fill a photograph from a twentieth of its pixels, remove an object, and write a picture."""
    from skimage import data  # slow to import, and only needed here

    photograph = data.astronaut()
    Output(args.output, [Layer.of_rows(photograph)])  # which refuses a name that will not do
    mask = np.random.default_rng(0).random(photograph.shape[:2]) >= 0.05
    damaged = photograph * ~mask[..., None]

    start = time.perf_counter()
    filled = inpaint_sph(damaged, mask, channel_axis=-1, preserve_range=True)
    seconds = time.perf_counter() - start

    launch = data.rocket()[:, 64:576]
    rocket = np.zeros(launch.shape[:2], bool)
    rocket[120:412, 240:278] = True
    removed = inpaint_sph(launch, rocket, method="exemplar", channel_axis=-1, preserve_range=True)

    pixels = np.vstack([np.hstack([damaged, filled]), np.hstack([launch, removed])])
    write_layer(args.output, Layer.of_rows(np.rint(pixels).astype(np.uint8)))
    print(f"Filled a {mask.shape[1]} x {mask.shape[0]} colour photograph from 5 % of its pixels.")
    print(f"Mean squared error: {np.mean(np.square(filled - photograph)):.1f} (values 0 to 255)")
    print(f"Time: {1000 * seconds:.0f} ms")
    print('Below it, method="exemplar" removes a rocket from its pad.')
    print(f"Before and after: {args.output}")
