import numpy as np
import pytest
from scipy.ndimage import shift

from rainspread.nowcast import empirical_modes, power_spectrum, scales_of, spectral_persistence
from rainspread.numerics.advection import advect
from rainspread.numerics.motion import estimate_motion
from rainspread.numerics.random_fields import GaussianFields
from support.storms import drifting_rain, scans_of

Y, X = np.mgrid[:96, :96]


def test_modes_and_bands_sum_to_the_field():
    values = drifting_rain(7, 64)
    values[:, :9, :20] = np.nan
    found = scales_of(scans_of(values))
    for parts in (found.modes, found.bands):
        np.testing.assert_allclose(parts.sum("part", skipna=False), values[-1], atol=1e-4)
    assert (found.modes[:-1].values[:, values[-1] == 0] == 0).all()
    lasting = [np.nanmean(values[-6:]) for values in found.persistence.values()]
    assert lasting == sorted(lasting, reverse=True)


def test_the_first_mode_is_a_planted_ripple():
    hump, ripple = 10 * np.exp(-((Y - 48) ** 2 + (X - 48) ** 2) / 1500) + 2, np.sin(Y * 0.9) * np.sin(X * 0.9)
    split, inner = empirical_modes(hump + ripple, count=1), np.s_[12:-12, 12:-12]
    assert np.abs(split.modes[0] - ripple)[inner].mean() < 0.1
    assert np.abs(split.residual - hump)[inner].mean() < 0.1


def test_each_wet_region_is_sifted_alone():
    left = np.pad(drifting_rain(1, 30)[0] + 1, ((3, 3), (3, 47)))
    both = left + np.pad(50 * drifting_rain(1, 30, seed=1)[0] + 1, ((3, 3), (47, 3)))
    np.testing.assert_allclose(
        empirical_modes(both).modes[..., :40], empirical_modes(left).modes[..., :40], atol=1e-5
    )


def test_a_planted_spectral_slope_is_found():
    number = np.hypot(np.fft.fftfreq(256)[:, None], np.fft.fftfreq(256))
    fields = GaussianFields.from_power(np.where(number > 0, number, np.inf) ** -2.5, (256, 256))
    slopes = [power_spectrum(one, 1000, 1000).slope for one in fields.draw(np.random.default_rng(0), 5)]
    assert np.mean(slopes) == pytest.approx(2.5, abs=0.15)


def test_persistence_is_high_only_at_the_scale_that_lasts():
    wave = np.sin(2 * np.pi * X / 24)
    first, second = wave + np.random.default_rng(0).normal(size=(2, 96, 96))
    km, found = (
        power_spectrum(first, 1000, 1000).wavelengths_m / 1000,
        spectral_persistence(first, second, 1000, 1000),
    )
    assert found[np.abs(km - 24).argmin()] > 0.95 and np.abs(found[km < 5]).max() < 0.15


def test_advection_is_scipys_shift_for_a_uniform_wind():
    rain, wind = drifting_rain(1, 40)[0], np.broadcast_to(np.float32([[[0.6]], [[-1.3]]]), (2, 40, 40))
    moved = advect(rain, wind, 3)
    np.testing.assert_allclose(moved[3:, :35], shift(rain, (1.8, -3.9), order=1)[3:, :35], atol=1e-3)
    assert np.isnan(moved[0]).all()


def test_a_turning_wind_is_found_and_followed():
    wind = 0.03 * np.float32([X - 47.5, 47.5 - Y])
    rain = drifting_rain(1, 96)[0] + 0.3
    found = estimate_motion(np.array([advect(rain, wind, steps) for steps in range(4)]), smoothing_cells=6)
    assert np.abs(found - wind)[:, 20:-20, 20:-20].mean() < 0.1
    turned = advect(rain, wind, np.pi / 2 / 0.03)
    assert (
        np.corrcoef(turned[20:-20, 20:-20].ravel(), np.rot90(rain, -1)[20:-20, 20:-20].ravel())[0, 1] > 0.98
    )
