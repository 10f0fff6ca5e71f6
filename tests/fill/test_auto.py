"""The plain call: what it chooses, and the nearest inputs for which it must not."""

import logging
import signal

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from damage import refill
from doors import LAZY_TOO, through
from numpy.testing import assert_array_equal
from scipy import ndimage

from sphinpaint import inpaint_sph
from sphinpaint._cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")
every_door = pytest.mark.parametrize("door", LAZY_TOO)
Y, X = np.indices((72, 88))
HOLE = np.hypot(Y - 35, X - 40) < 11


def field(seed, width, shape=X.shape):
    smooth = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return smooth / smooth.std()


def rms(errors):
    return np.sqrt(np.mean(errors**2))


DATES = np.stack(
    [(2 + np.cos(day)) * field(0, 1) + 3 * day + field(day, 30) / 4 for day in range(7)]
)
CLOUDS = np.stack([np.hypot(Y - 60 + 8 * day, X - 25 - 8 * day) < 12 for day in range(7)])
CLOUDY = np.where(CLOUDS, np.nan, DATES)


def labelled(cube, days=None):
    days = np.arange(len(cube)) if days is None else days
    times = pd.Timestamp("2020") + pd.to_timedelta(days, "D")
    return xr.DataArray(cube, {"time": times}, ("time", "y", "x"))


@every_door
@pytest.mark.parametrize("dims", [("time", "y", "x"), ("y", "x", "time")])
def test_dates_fill_one_another(door, dims):
    found = xr.DataArray(through(door, labelled(CLOUDY).transpose(*dims)), dims=dims)
    assert rms((found.transpose("time", "y", "x").values - DATES)[CLOUDS]) < 0.2


@pytest.mark.parametrize("method", ["auto", "cokriging"])
@pytest.mark.parametrize("axis", [0, 2])
def test_the_dates_of_a_bare_array_are_found(method, axis):
    found = inpaint_sph(np.moveaxis(CLOUDY, 0, axis), method=method)
    assert rms((np.moveaxis(found, axis, 0) - DATES)[CLOUDS]) < 0.2


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("gaps_move", [True, False])
def test_a_fairly_rough_axis_holds_dates_only_if_its_gaps_move(axis, gaps_move):
    shape = (16, 64, 72)
    cube, gaps = field(1, (1, 5, 5), shape), field(2, (0 if gaps_move else 3, 6, 6), shape) > 0.8
    cloudy = np.moveaxis(np.where(gaps, np.nan, cube), 0, axis)
    as_volume = inpaint_sph(cloudy, method="steered")
    assert np.array_equal(inpaint_sph(cloudy), as_volume) != gaps_move


@pytest.mark.parametrize("options", [{"dim": ("y", "x")}, {"kernel": "matern0"}])
def test_arguments_keep_the_dates_apart(options):
    alone = inpaint_sph(CLOUDY, axes=(1, 2), method="steered")
    assert_array_equal(labelled(CLOUDY).sph.inpaint(**options), alone)


def test_dates_with_the_same_gaps_are_filled_alone():
    cube = np.where(HOLE, np.nan, DATES)
    assert_array_equal(inpaint_sph(labelled(cube)), inpaint_sph(cube, axes=(1, 2)))


def test_a_limit_keeps_the_fill_local():
    alone = inpaint_sph(CLOUDY, axes=(1, 2), max_distance=4)
    assert_array_equal(inpaint_sph(labelled(CLOUDY), max_distance=4), alone)


def test_a_true_volume_stays_one():
    volume, mask = field(1, (1, 2, 2), (30, 40, 44)), field(2, 1, (30, 40, 44)) > 0.5
    assert_array_equal(refill(volume, mask), refill(volume, mask, method="steered"))


@pytest.mark.parametrize("shape", [(6, 1, 72, 88), (6, 72, 88)])
def test_the_images_of_a_batch_stay_apart(shape):
    batch = np.array([[field(3 * n + c, 5) for c in range(3)] for n in range(6)])
    masks = CLOUDS[:6].reshape(shape)
    found = inpaint_sph(np.where(CLOUDS[:6, None], 9, batch), masks, channel_axis=1)
    assert_array_equal(found[2], refill(batch[2], CLOUDS[2], channel_axis=0))


def test_one_date():
    assert_array_equal(labelled(CLOUDY[:1]).sph.inpaint()[0], inpaint_sph(CLOUDY[0]))


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_trace_is_filled_along_itself(rng, turn):
    trace = turn(np.exp(-((Y - 35) ** 2) / 3) * (1 + X / 300) + rng.normal(0, 0.003, X.shape))
    assert abs(refill(trace, turn(HOLE)) - trace).max() < 0.03
    given = refill(trace, turn(HOLE), spacing=1)
    assert_array_equal(given, refill(trace, turn(HOLE), method="steered"))


@pytest.mark.parametrize(
    ("known", "method"),
    [
        (X % 7 == 2, "meshfree"),
        ((X + Y) % 11 == 0, "meshfree"),
        (field(3, 0) > 0.7, "steered"),
        ((X % 3 == 0) & (Y % 3 == 0), "steered"),
        (Y < 15, "steered"),
    ],
)
def test_only_lines_go_to_meshfree(known, method):
    assert_array_equal(refill(field(4, 3), ~known), refill(field(4, 3), ~known, method=method))


def test_a_second_model_restores_a_summit():
    heights = 30 * field(5, 1.5) + 500 * np.exp(-((Y - 35) ** 2 + (X - 40) ** 2) / 50)
    assert abs(refill(heights, HOLE, guide=3.28 * heights + 9) - heights).max() < 3
    assert refill(heights, HOLE, guide=heights, clip=True).max() == heights[~HOLE].max()
    short = np.uint8((heights + 100).clip(0, 255))
    assert refill(short, HOLE | (short > 230), guide=heights).max() == 1


def test_an_unrelated_guide_is_no_covariate():
    image, guide = field(5, 2), field(6, 2)
    assert_array_equal(*(refill(image, HOLE, guide=guide, method=m) for m in ("auto", "steered")))


def test_a_signal_keeps_its_peak_its_sign_and_its_floor():
    wave = np.cos(np.arange(-30, 31) / 9)
    assert refill(wave, wave > 0.85).max() == pytest.approx(1, abs=0.02)
    assert refill(0.95 - wave, wave > 0.85).min() == 0
    assert refill(np.minimum(wave, 0.9) - 2, abs(np.arange(-30, 31)) < 2).max() == -1.1


@every_door
def test_an_empty_date_comes_from_uneven_and_unsorted_ones(door):
    days = np.array([30, 0, 1, 2, 3, 28, 29])
    truth = days[:, None, None] + field(0, 1)
    cube = np.where(CLOUDS | (days == 28)[:, None, None], np.nan, truth)
    assert abs(through(door, labelled(cube, days)) - truth).max() < 0.5


def test_an_empty_channel_among_unlike_quantities_is_refused():
    bands = CLOUDY + np.reshape([0, 900, 5, 0, 300, -80, 7000], (-1, 1, 1))
    bands[3] = np.nan
    with pytest.raises(ValueError, match="no pixel is known in channel 3"):
        inpaint_sph(bands, channel_axis=0)


@pytest.mark.parametrize("clear", [np.s_[:, :3], np.s_[-9:, -12:]])
def test_a_nearly_cloudy_date_draws_on_time(clear):
    truth = field(7, (2, 7, 7), (10, *X.shape))
    cube = truth.copy()
    cube[5] = np.nan
    cube[5][clear] = truth[5][clear]
    plain, timed = inpaint_sph(labelled(cube)), inpaint_sph(cube, axes=0)
    assert rms(plain - truth) < 1.06 * rms(timed - truth)


@every_door
def test_land_stays_empty_and_a_lasting_cloud_does_not(door):
    is_land = (X > 75) | (np.hypot(Y - 10, X - 10) < 4)
    radii = np.reshape([4, 9, 13, 16, 11, 7, 14], (-1, 1, 1))
    cube = np.where(is_land | (np.hypot(Y - 40, X - 40) < radii), np.nan, DATES)
    assert_array_equal(np.isnan(through(door, labelled(cube))), [is_land] * 7)


def test_land_is_no_empty_frame(capsys):
    labelled(np.where(X > 75, np.nan, CLOUDY)).to_dataset(name="v").to_netcdf("in.nc")
    assert main(["fill", "in.nc", "-o", "out.nc"]) == 0
    assert not capsys.readouterr().err


def test_an_empty_date_shows_that_the_gaps_move():
    cube = np.where((X > 75) | (np.arange(7) == 3)[:, None, None], np.nan, DATES)
    assert_array_equal(np.isnan(inpaint_sph(labelled(cube))), [X > 75] * 7)


def test_a_series_of_classes_gains_none_on_a_cloudy_date():
    cube = np.where(CLOUDS, np.nan, np.where(X > 40, 8, 2))
    cube[3].flat[5:-5] = np.nan
    assert set(inpaint_sph(labelled(cube)).flat) == {2, 8}


def test_a_mask_may_ask_for_the_land():
    data = labelled(np.where(X > 75, np.nan, CLOUDY))
    assert data.sph.inpaint(mask=data.isnull()).notnull().all()


def test_a_cube_that_fits_no_chunk():
    truth = np.tile(DATES, (1, 3, 3))
    cube = np.where(np.arange(264) > 200, np.nan, np.tile(CLOUDY, (1, 3, 3)))
    cube[3] = np.nan
    with dask.config.set({"array.chunk-size": "600kB"}):
        lazy = labelled(cube).chunk(time=1).sph.inpaint().values
    whole = inpaint_sph(labelled(cube))
    assert_array_equal(np.isnan(lazy), np.isnan(whole))
    assert rms((lazy - truth)[..., :200]) < 1.1 * rms((whole - truth)[..., :200])


def rim_of(gaps):
    return ndimage.binary_dilation(gaps, np.ones((3, 3)), axes=(-2, -1)) & ~gaps


@pytest.mark.parametrize("method", ["auto", "cokriging"])
def test_haze_does_not_spread(method):
    hazy = CLOUDY + 3 * rim_of(CLOUDS)
    found, std = inpaint_sph(hazy, method=method, channel_axis=0, return_std=True)
    assert rms((found - DATES)[CLOUDS]) < 0.2
    assert_array_equal(found[~CLOUDS], hazy[~CLOUDS])
    assert not std[~CLOUDS].any()


@pytest.mark.parametrize("gaps", [HOLE, abs(Y - 30) < 2, abs(X - Y - 9) < 3])
def test_a_soft_edge_does_not_spread(gaps):
    colour = np.dstack([100 + 9 * field(seed, 4) for seed in range(3)])
    found = refill(np.where(rim_of(gaps)[..., None], 200, colour), gaps, channel_axis=2)
    assert abs(found - colour)[gaps].mean() < 6


@pytest.mark.parametrize("width", [0.8, 1.3, 2, 5])
def test_the_flanks_of_stars_are_no_rims(width):
    sky = np.zeros((200, 200))
    sky[20::40, 20::40] = 1000
    sky = ndimage.gaussian_filter(sky, width) + field(0, 0, sky.shape) / 1000
    cores = sky > sky.max() / 30
    assert_array_equal(refill(sky, cores), refill(sky, cores, method="steered"))


def test_the_choice_is_logged_and_printed(caplog, capsys):
    with caplog.at_level(logging.INFO, "sphinpaint"):
        inpaint_sph(labelled(CLOUDY))
    assert "channels along time" in caplog.text
    assert "cokriging" in caplog.text
    labelled(CLOUDY).to_dataset(name="v").to_netcdf("in.nc")
    assert main(["fill", "in.nc", "-o", "out.nc"]) == 0
    assert "channels along time, cokriging" in capsys.readouterr().out


def test_cokriging_shows_its_progress(monkeypatch, capsys):
    import tqdm

    shown = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: shown(**{**options, "delay": 0}))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    labelled(CLOUDY).to_dataset(name="v").to_netcdf("in.nc")
    assert main(["fill", "in.nc", "-o", "out.nc"]) == 0
    assert "cokriging: 100%" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")
def test_cokriging_stops_on_a_signal():
    cube, finished = np.tile(CLOUDY, (4, 8, 8)), []
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        with pytest.raises(KeyboardInterrupt):
            finished.append(inpaint_sph(cube, channel_axis=0))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert not finished
