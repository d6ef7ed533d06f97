"""What a grid says of its interval, its missing cells and its quantity counts."""

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from rainspread import InputError, inspect_file
from rainspread.read.faults import Question
from support.files import cf_grid, radar_in, saved

HOURS = pd.date_range("2024-06-01 01:00", periods=48, freq="h")
MM = np.zeros(48)
MM[3:8], MM[22:26] = 2, (1, 1, 3, 0.5)


def grid(values, times=HOURS, name="rain", **attrs):
    cells = np.asarray(values, "f4")[:, None, None] * np.ones((3, 4), "f4")
    dataset = cf_grid(cells).assign_coords(time=times[: len(values)])
    dataset["rain"].attrs |= {"units": "mm"} | attrs
    return dataset.rename(rain=name)


def bounded(dataset, starts):
    dataset["time"].attrs["bounds"] = "edges"
    dataset["time"].encoding["units"] = "minutes since 2024-01-01"
    return dataset.assign(
        edges=(("time", "two"), np.column_stack([pd.DatetimeIndex(starts), dataset["time"]]))
    )


def read(tmp_path, *datasets, **keys):
    """mm a step in one cell, and the notes."""
    for number, dataset in enumerate(datasets):
        dataset.to_netcdf(tmp_path / f"{number}.nc")
    radar = radar_in(tmp_path, **keys)
    mm = radar.read(slice(None))[:, 0, 0] * (radar.step / pd.Timedelta("1h"))
    return pd.Series(mm, radar.times), " ".join(map(str, radar.notes))


def facts(path, *wanted, **keys):
    found = inspect_file(path, **keys)
    return tuple(found[key] for key in wanted)


SINCE_MIDNIGHT = MM.reshape(2, 24).cumsum(axis=1).ravel()
ERA = {"name": "tp", "units": "m", "GRIB_stepType": "accum"}


@pytest.mark.parametrize(
    ("make", "keys", "first"),
    [
        (lambda: [grid(SINCE_MIDNIGHT / 1000, **ERA)], {}, 0),
        (lambda: [grid(MM / 1000, **ERA)], {}, 0),
        (lambda: [grid(SINCE_MIDNIGHT)], {"resets_at": "00:00"}, 0),
        (lambda: [bounded(grid(MM.cumsum()), [HOURS[0] - HOURS.freq] * 48)], {}, 0),
        (lambda: [grid(MM.cumsum()[:23]), grid(MM.cumsum()[23:], HOURS[23:])], {"readings": "running"}, 1),
        (lambda: [grid(SINCE_MIDNIGHT)], {"readings": "running"}, 1),
    ],
    ids=["ERA5-Land", "ERA5", "resets at", "bounds", "two files", "resets unsaid"],
)
def test_running_totals_give_each_steps_rain(tmp_path, make, keys, first):
    mm, _ = read(tmp_path, *make(), **keys)
    np.testing.assert_allclose(mm, MM[first:], atol=1e-4)
    assert mm.index[-1] == HOURS[-1]


def test_totals_that_only_rise_are_asked_about_or_warned_of(tmp_path):
    with pytest.raises(Question, match="only rise"):
        read(tmp_path, grid(MM.cumsum(), long_name="accumulated rain"))
    grid(MM.cumsum()[:26]).to_netcdf(tmp_path / "plain.nc")
    assert "running totals" in inspect_file(tmp_path / "plain.nc")["warnings"][0]


def test_every_third_hour_of_era5_covers_one_hour(tmp_path):
    mm, notes = read(tmp_path, grid([0.001, 0.002, 0.001, 0], HOURS[::3], **ERA))
    np.testing.assert_allclose(mm[:4], [1, np.nan, np.nan, 2])
    assert "one hour before" in notes


def test_a_total_of_another_length_is_left_out(tmp_path):
    lengths = pd.to_timedelta([1, 1, 1, 1, 6, 1], "h")
    mm, notes = read(tmp_path, bounded(grid([1, 1, 1, 1, 9, 1]), HOURS[:6] - lengths))
    assert mm.sum() == 5 and "another length" in notes


@pytest.mark.parametrize(
    ("zone", "first"), [(" 0:00", "15:00"), (" -6:00", "21:00"), ("+0530", "09:30"), (" CET", "14:00")]
)
def test_a_zone_in_the_times_units(tmp_path, zone, first):
    times = ("time", [0, 300], {"units": f"seconds since 2024-06-01 15:00:00{zone}"})
    mm, _ = read(tmp_path, grid([1, 1]).assign_coords(time=times), timezone="Asia/Tokyo")
    assert mm.index[0] == pd.Timestamp(f"2024-06-01 {first}")


def test_imerg_means_start_at_their_stamp(tmp_path):
    dataset = grid([8, 0, 4, 4], pd.date_range("2024-06-01 12:00", periods=4, freq="30min"), units="mm/hr")
    header = "StartGranuleDateTime=2024-06-01T12:00:00.000Z;\nStopGranuleDateTime=2024-06-01T12:29:59.999Z;"
    dataset.assign_attrs(FileHeader=header).to_netcdf(path := tmp_path / "a.nc4")
    assert facts(path, "start", "end", "mean_total_mm") == ("2024-06-01T12:00", "2024-06-01T14:00", 8)


def test_cells_outside_the_valid_range_or_flagged_are_unknown(tmp_path):
    dataset = grid([1, 2, 25.5, 3], valid_range=np.array([0, 250], "u1"), ancillary_variables="status")
    dataset["rain"].encoding |= {"dtype": "u1", "scale_factor": 0.1, "_FillValue": 254}
    status = xr.zeros_like(dataset["rain"], "i1").drop_attrs(deep=False) + xr.DataArray(
        [0, 1, 0, 2], dims="time"
    )
    dataset["status"] = status.assign_attrs(flag_values=[0, 1, 2], flag_meanings="good clutter no_clutter")
    np.testing.assert_allclose(read(tmp_path, dataset)[0], [1, np.nan, np.nan, 3], rtol=1e-5)


def test_forecasts_and_other_quantities_are_no_scans(tmp_path):
    mm, notes = read(tmp_path, grid([1, 2, 3]).assign_coords(forecast_reference_time=HOURS[1]))
    assert mm.tolist() == [1, 2] and "1 forecast" in notes
    with pytest.raises(InputError, match="no rain, only ro"):
        read(tmp_path, grid([1, 2], name="ro", long_name="Surface runoff"))
    assert "say mm; the study's in is used" in read(tmp_path, grid([1, 2]), units="in")[1]


def test_a_geostationary_grids_axes_are_angles(tmp_path):
    mapping = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": 35786023.0,
        "sweep_angle_axis": "x",
    }
    mapping |= {
        "semi_major_axis": 6378137.0,
        "semi_minor_axis": 6356752.31414,
        "longitude_of_projection_origin": -75.0,
    }
    # The worked example of the GOES-R product users' guide.
    x, y = -0.024052 + 56e-6 * np.arange(4), 0.095340 + 56e-6 * np.arange(3)
    dataset = grid([1, 2]).assign(crs=((), 0, mapping | {"latitude_of_projection_origin": 0.0}))
    dataset.assign_coords(x=("x", x, {"units": "rad"}), y=("y", y, {"units": "rad"})).to_netcdf(
        tmp_path / "a.nc"
    )
    cells = radar_in(tmp_path).grid
    assert cells.unproject(cells.x[0], cells.y[0]) == pytest.approx((-84.690932, 33.846162), abs=1e-3)


def tiff(path, value, first_row, dtype, mask=None):
    values = np.full((4, 4), value, dtype)
    values[0] = first_row
    layout = {"width": 4, "height": 4, "count": 1, "dtype": dtype, "crs": "EPSG:4326"}
    with rasterio.open(
        path, "w", "GTiff", transform=rasterio.Affine(0.1, 0, 13, 0, -0.1, 58), **layout
    ) as image:
        image.write(values, 1)
        if mask:
            image.write_mask(values != first_row)
    return path


@pytest.mark.parametrize(
    ("name", "cells", "keys", "start"),
    [
        (
            "3B-HHR-L.MS.MRG.3IMERG.20240601-S113000-E115959.0690.V07B.30min.tif",
            (20, 29999, "uint16"),
            {},
            "11:30",
        ),
        (
            "3B-HHR-L.MS.MRG.3IMERG.20240601-S113000-E115959.0690.V07B.3hr.tif",
            (20, 29999, "uint16"),
            {},
            "09:00",
        ),
        ("fill_20240601_1200.tif", (2, 9.999e20, "float32"), {"units": "mm", "step": "1h"}, "11:00"),
        ("mask_20240601_1200.tif", (2, 0, "uint8", True), {"units": "mm", "step": "1h"}, "11:00"),
    ],
)
def test_a_geotiffs_period_and_missing_cells(tmp_path, name, cells, keys, start):
    found = facts(tiff(tmp_path / name, *cells), "start", "end", "mean_total_mm", "covered", **keys)
    assert found == (f"2024-06-01T{start}", "2024-06-01T12:00", 2, 0.75)


def hdf5(path, groups, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values
        for name, attrs in groups.items():
            file.require_group(name).attrs.update(attrs)


def composite(path, total, simulated=False):
    lon, lat = pyproj.Proj("+proj=utm +zone=33")(4e5, 64e5, inverse=True)
    groups = {
        "what": {"object": "COMP", "date": "20240601", "time": "120000"},
        "where": {
            "projdef": "+proj=utm +zone=33",
            "UL_lon": lon,
            "UL_lat": lat,
            "xscale": 1e3,
            "yscale": 1e3,
        },
        "how": {"simulated": str(simulated)},
        "dataset1/what": {"quantity": "ACRR", "startdate": "20240601", "enddate": "20240601"} | total,
    }
    hdf5(path, groups, **{"dataset1/data1/data": np.full((3, 4), 2, "u1")})


def test_odim_forecasts_are_left_out_and_a_missing_end_is_the_nominal_time(tmp_path):
    composite(tmp_path / "000", {"starttime": "115500"})
    composite(tmp_path / "005", {"starttime": "120000", "endtime": "120500"}, simulated=True)
    *found, notes = facts(tmp_path, "start", "end", "mean_total_mm", "notes")
    assert found == ["2024-06-01T11:55", "2024-06-01T12:00", 2]
    assert "name no end" in notes[0] and "1 forecast" in notes[1]


def sweep(folder, minute, angle, quantity="DBZH"):
    groups = {
        "what": {"object": "SCAN", "date": "20240601", "time": f"12{minute:02}00"},
        "where": {"lon": 13.4, "lat": 57.8},
        "dataset1/what": {"quantity": quantity},
        "dataset1/where": {"elangle": angle, "rscale": 1000.0},
    }
    hdf5(folder / f"{minute}.{quantity}.h5", groups, **{"dataset1/data1/data": np.full((36, 5), 30, "u1")})


@pytest.mark.parametrize(
    "angles", [(8, 3.6, 1.6, 0.4, 6, 2.6, 1.6, 0.4), (2.5, 0.5, 8, 12) * 2, (0.5, 1, 2, 90) * 2]
)
def test_sweeps_make_volumes_and_other_moments_are_passed_over(tmp_path, angles):
    for minute, angle in zip((0, 1, 2, 4, 5, 6, 7, 9), angles, strict=True):
        sweep(tmp_path, minute, angle)
    sweep(tmp_path, 0, 0.5, "VRADH")
    scans, step, notes = facts(tmp_path, "scans", "step", "notes", variable="DBZH")
    assert (scans, step) == (2, "5min") and "0.VRADH.h5" in notes[0]


def test_what_is_no_map_is_refused_by_name(tmp_path):
    sweep(tmp_path, 0, 90)
    with pytest.raises(InputError, match="straight up"):
        radar_in(tmp_path)
    cappi = b"\x1b\0" + bytes(10) + b"\x1a\0" + bytes(10) + b"\3\0" + bytes(700)
    with pytest.raises(InputError, match="only its RAW volumes"):
        radar_in(saved(tmp_path, cappi, "a.CAP"))


def test_only_the_first_image_of_a_knmi_nowcast_was_measured(tmp_path):
    def at(clock):
        return f"22-DEC-2024;{clock}:00.000"

    groups = {
        "overview": {"product_datetime_start": at("20:55"), "product_datetime_end": at("22:55")},
        "geographic": {
            "geo_column_offset": 300,
            "geo_row_offset": 4000,
            "geo_pixel_size_x": 1,
            "geo_pixel_size_y": -1,
        },
        "geographic/map_projection": {"projection_proj4_params": "knmi"},
        "image1": {"image_datetime_valid": at("20:55"), "image_geo_parameter": "ACCUMULATION_[MM]"},
        "image1/calibration": {"calibration_formulas": "GEO=0.01*PV+0.0", "calibration_missing_data": 65534}
        | {"calibration_out_of_image": 65535},
        "image2": {"image_datetime_valid": at("21:00")},
    }
    hdf5(path := tmp_path / "a.h5", groups, **{"image1/image_data": np.full((3, 4), 100, "u2")})
    assert facts(path, "end", "step", "highest_rate_mm_h") == ("2024-12-22T20:55", "5min", 12)


@pytest.mark.slow
def test_radolan_weeks_count_tens_of_minutes(tmp_path):
    header = b"W1100550100000624BY1620082VS 3SW   2.13.1PR E-01INT1008GP 900x 900MS 10<aaa,bbb> \x03"
    path = saved(tmp_path, header + np.full(900 * 900, 700, "<u2").tobytes(), "week")
    assert facts(path, "step", "mean_total_mm") == ("7d", 70)


def test_mrms_reflectivity_at_the_lowest_altitude(tmp_path):
    import eccodes

    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    keys = {"discipline": 209, "parameterCategory": 3, "parameterNumber": 57, "bitsPerValue": 24}
    eccodes.codes_set_key_vals(message, keys)
    eccodes.codes_set_values(
        message, np.resize([-1.0, -3, -99, -999], eccodes.codes_get_size(message, "values"))
    )
    path = saved(tmp_path, eccodes.codes_get_message(message), "a.grib2")
    assert facts(path, "units", "covered", "mean_total_mm") == ("dBZ", 0.75, 0)


def test_real_imerg_meteo_france_and_rv(data):
    granules = [xr.load_dataset(path, decode_times=False) for path in (data / "formats/imerg").iterdir()]
    total = sum(float(granule["precipitation"].mean()) for granule in granules) / 2
    found = facts(data / "formats/imerg", "start", "end", "mean_total_mm")
    assert found == ("2017-08-26T00:00", "2017-08-26T03:00", pytest.approx(total, abs=1e-3))
    sweeps, rv = (
        radar_in(data / "formats/odim_sweeps"),
        radar_in(data / "formats/radolan/composite_rv_20250923_0855.tar"),
    )
    assert (len(sweeps.times), sweeps.step) == (2, pd.Timedelta("5min"))
    assert list(rv.times) == [pd.Timestamp("2025-09-23 08:55")] and "1 forecast" in rv.notes[0].text
