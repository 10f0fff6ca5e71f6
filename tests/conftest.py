import os
import sys
from pathlib import Path

# `python -m pytest` puts the checkout first on the path, where the source folder would shadow
# the installed package.
ROOT = Path(__file__).resolve().parents[1]
sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]

from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from PIL import Image
from skimage import data

from sphinpaint._native import builds
from sphinpaint._native.builds import instruction_sets

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("SPHINPAINT_TEST_EXAMPLES", 25)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=instruction_sets())
def instruction_set(request, monkeypatch):
    monkeypatch.setattr(builds, "chosen_instruction_set", Mock(return_value=request.param))


@pytest.fixture(params=["steered", "isotropic", "anisotropic"])
def method(request):
    return request.param


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def photo():
    """A grey 70 × 90 crop with edges and flat parts, from 0 to 255."""
    return data.camera()[110:180, 200:290].astype(float)


@pytest.fixture
def mask(photo, rng):
    """Sparse on the left; mostly known on the right, round a hole."""
    missing = rng.random(photo.shape) > np.where(np.arange(90) < 45, 0.08, 0.9)
    missing[20:48, 55:80] = True
    return missing


@pytest.fixture
def real_file():
    def find(name):
        path = Path(os.environ.get("SPHINPAINT_TEST_DATA", ""), name)
        if not path.is_file():
            pytest.skip(f"{name} is not ours to ship; set SPHINPAINT_TEST_DATA to its folder")
        return path

    return find


@pytest.fixture
def trui(real_file):
    with Image.open(real_file("trui.png")) as image:
        return np.asarray(image, float)
