"""One grid in any format, flip, order or unit gives the same rain at the same place."""

import gzip
import pickle
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from rainspread import InputError, inspect_file
from rainspread.numerics.cappi import CappiOptions, Sweep, beam_path, cappi, cappi_axis
from rainspread.read.faults import Question
from support.files import cf_grid, radar_in, rate_at, saved

RATES = np.random.default_rng(0).integers(1, 80, (4, 5, 7)).astype(float)
RATES[:, 0, 0], RATES[:, 1, 2] = 0, np.nan
TIMES = pd.date_range("2024-06-01 12:00", periods=4, freq="5min")
GRIDS = {
    "projected": {},
    "degrees": {"crs": 4326, "x0": -100.025, "y0": 40.025, "cell": 0.05},
    "over the meridian": {"crs": 4326, "x0": -0.125, "y0": 51.025, "cell": 0.05},
    "over the date line": {"crs": 4326, "x0": 179.875, "y0": -17.025, "cell": 0.05},
}
UNITS = {
    "mm/h": 1,
    "mm": 1 / 12,
    "in/hr": 1 / 25.4,
    "kg m-2 s-1": 1 / 3600,
    "0.01 mm": 100 / 12,
    "mm/day": 24,
    "dBZ": None,
}


def places_of(dataset):
    crs = pyproj.CRS.from_cf(dataset["crs"].attrs)
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        *np.meshgrid(dataset.x, dataset.y)
    )


def is_the_rain(radar, dataset=None, scans=range(4)):
    lon, lat = places_of(cf_grid(RATES) if dataset is None else dataset)
    assert list(radar.times) == list(TIMES)
    for scan in scans:
        np.testing.assert_allclose(rate_at(radar, lon, lat, scan), RATES[scan], rtol=2e-3)


@given(
    grid=st.sampled_from(list(GRIDS)),
    flips=st.lists(st.sampled_from(["x", "y", "time"]), unique=True),
    order=st.permutations(["time", "y", "x"]),
    unit=st.sampled_from(list(UNITS)),
    other_axes=st.booleans(),
    packing=st.sampled_from(["none", "fill", "scaled", "negative"]),
    suffix=st.sampled_from([".nc", ".nc3", ".nc", ".zarr"]),
)
def test_any_flip_order_unit_and_packing(
    tmp_path_factory, grid, flips, order, unit, other_axes, packing, suffix
):
    clean = cf_grid(RATES, **GRIDS[grid])
    with np.errstate(divide="ignore"):
        values = np.maximum(10 * np.log10(200 * RATES**1.6), -32) if unit == "dBZ" else RATES * UNITS[unit]
    dataset = clean.assign(rain=clean["rain"].copy(data=values).assign_attrs(units=unit))
    if other_axes and grid == "projected":
        dataset = dataset.assign_coords(
            {axis: (axis, dataset[axis].values / 1000, {"units": "km"}) for axis in "xy"}
        )
    elif other_axes:
        wrapped = (dataset.x + 180) % 360 - 180 if "date" in grid else dataset.x % 360
        dataset = dataset.assign_coords(x=wrapped.assign_attrs(units="degrees_east"))
    dataset = dataset.isel({dim: slice(None, None, -1) for dim in flips}).transpose(*order)
    if packing == "negative":
        dataset["rain"] = dataset["rain"].fillna(-999)
    scaled = {"dtype": "int32", "scale_factor": np.nanmax(values) / 2**20, "_FillValue": 2**30}
    dataset["rain"].encoding = {"fill": {"_FillValue": 9999.0}, "scaled": scaled}.get(packing, {})
    path = tmp_path_factory.mktemp("grid") / f"rain{suffix}"
    if suffix == ".zarr":
        dataset.to_zarr(path, consolidated=False)
    else:
        dataset.to_netcdf(path, engine="netcdf4", format="NETCDF3_CLASSIC" if suffix == ".nc3" else "NETCDF4")
    is_the_rain(radar_in(path), clean)


def as_ascii(rates, corner="corner", mark="."):
    shift = 0 if corner == "corner" else 500
    head = f"NCOLS 7\r\nnrows 5\r\nxll{corner} {400_000 + shift}\r\n"
    head += f"yll{corner} {6_400_000 + shift}\r\ncellsize 1000\r\nNODATA_value -9999\r\n"
    return head + "\r\n".join(
        " ".join(f"{v:.1f}".replace(".", mark) for v in row) for row in np.nan_to_num(rates[::-1], nan=-9999)
    )


@pytest.mark.parametrize(
    ("name", "corner", "mark", "keys"),
    [
        ("%Y%m%d%H%M.asc", "corner", ".", {}),
        ("rain_%Y-%m-%dT%H-%M.txt", "center", ",", {}),
        ("r%d%m%Y_%H%M.asc", "corner", ".", {"name_time": "%d%m%Y_%H%M"}),
    ],
)
def test_esri_ascii_series(tmp_path, name, corner, mark, keys):
    for time, rates in zip(TIMES, RATES, strict=True):
        saved(tmp_path, as_ascii(rates, corner, mark), time.strftime(name))
    with pytest.raises(Question, match="no CRS"):
        radar_in(tmp_path, units="mm/h", **keys)
    with pytest.raises(Question, match="what unit"):
        radar_in(tmp_path, crs=3006, **keys)
    is_the_rain(radar_in(tmp_path, units="mm/h", crs=3006, **keys))


def test_geotiff_series_named_in_local_time_by_the_start_of_their_step(tmp_path):
    corner = rasterio.Affine(1000, 0, 400_000, 0, -1000, 6_405_000)
    for time, rates in zip(TIMES + pd.Timedelta("115min"), RATES, strict=True):
        with rasterio.open(
            tmp_path / f"{time:%Y%m%d_%H%M}.tif", "w", "GTiff", 7, 5, 1, "EPSG:3006", corner, "uint16", 65535
        ) as image:
            image.write(np.nan_to_num(rates[::-1] * 10, nan=65535).astype("u2"), 1)
            image.scales, image.units = [1 / 120], ["mm"]
    is_the_rain(radar_in(tmp_path, stamp="start", timezone="Europe/Stockholm"))


@pytest.mark.parametrize("packing", ["folder", "gzip", "zip", "tar of gzip", "wrong suffix"])
def test_folders_and_archives(tmp_path, packing):
    folder = tmp_path / "scans"
    saved(folder, "About these files", "README.txt")
    for number, time in enumerate(TIMES):
        path = folder / f"{time:%H%M}.{'csv' if packing == 'wrong suffix' else 'nc'}"
        cf_grid(RATES).isel(time=[number]).to_netcdf(path, engine="netcdf4")
        if "gzip" in packing:
            path.write_bytes(gzip.compress(path.read_bytes()))
    if packing == "zip":
        with zipfile.ZipFile(target := tmp_path / "scans.zip", "w") as archive:
            for path in folder.iterdir():
                archive.write(path, f"deep/{path.name}")
    elif "tar" in packing:
        with tarfile.open(target := tmp_path / "scans.tar.gz", "w:gz") as archive:
            archive.add(folder, "scans")
    else:
        target = folder
    radar = pickle.loads(pickle.dumps(radar_in(target)))
    is_the_rain(radar)
    assert "README.txt" in radar.notes[0].text


def test_scans_missing_repeated_jumbled_and_late(tmp_path):
    dataset = cf_grid(RATES).isel(time=[3, 0, 0, 1])
    dataset.assign_coords(time=dataset.time + pd.to_timedelta([2, -3, 4, 0], "s").to_numpy()).to_netcdf(
        tmp_path / "a.nc"
    )
    radar = radar_in(tmp_path / "a.nc", step="5min")
    is_the_rain(radar, scans=[0, 1, 3])
    assert np.isnan(radar.read(slice(2, 3))).all() and {note.kind for note in radar.notes} == {
        "dropped",
        "read",
        "gap",
    }


def test_netcdf_in_local_time_and_its_total(tmp_path):
    cf_grid(RATES, start="2024-06-01 14:00").to_netcdf(tmp_path / "a.nc")
    is_the_rain(radar_in(tmp_path / "a.nc", timezone="Europe/Stockholm"))
    expected = np.nanmax(np.trapezoid(RATES, dx=1 / 12, axis=0))
    assert inspect_file(tmp_path / "a.nc")["highest_total_mm"] == pytest.approx(expected, abs=1e-3)


def test_a_crop_in_area_and_period(tmp_path):
    (dataset := cf_grid(RATES, **GRIDS["degrees"])).to_netcdf(tmp_path / "a.nc")
    radar = radar_in(
        tmp_path / "a.nc", area=[-99.94, 40.11, -99.81, 40.19], period="2024-06-01T12:05/2024-06-01T12:10"
    )
    np.testing.assert_array_equal(radar.read(slice(None)), dataset["rain"][1:3, 2:4, 2:5])
    with pytest.raises(InputError, match="misses its grid"):
        radar_in(tmp_path / "a.nc", area=[0, 0, 1, 1])


def test_a_grid_known_only_by_its_cells_degrees(tmp_path):
    dataset = cf_grid(RATES)
    lon, lat = places_of(dataset)
    bare = xr.Dataset(
        {"rain": (dataset["rain"].dims, RATES, {"units": "mm/h"})},
        {"time": TIMES, "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)},
    )
    bare.to_netcdf(tmp_path / "a.nc")
    is_the_rain(radar_in(tmp_path / "a.nc"))


def test_a_false_origin_in_the_kilometres_of_the_axes(tmp_path):
    dataset = cf_grid(RATES)
    dataset = dataset.assign_coords(
        {axis: (axis, dataset[axis].values / 1000, {"units": "km"}) for axis in "xy"}
    )
    dataset["crs"].attrs = {key: value for key, value in dataset["crs"].attrs.items() if key != "crs_wkt"} | {
        "false_easting": 500.0
    }
    dataset.to_netcdf(tmp_path / "a.nc")
    is_the_rain(radar_in(tmp_path / "a.nc"))


def test_metres_declared_as_degrees_are_named(tmp_path):
    cf_grid(RATES).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(Question, match="not the degrees"):
        radar_in(tmp_path / "a.nc", crs=4326)


def test_a_grid_that_lies_off_the_earth_is_asked_about(tmp_path):
    cf_grid(RATES, x0=4e12).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(Question, match="off the earth"):
        radar_in(tmp_path / "a.nc")


def test_the_beam_rises_as_the_textbook_says():
    assert beam_path(np.array([100e3]), 0.5)[1] == pytest.approx(
        100e3 * np.sin(np.radians(0.5)) + 100e3**2 / (2 * 8495e3), abs=2
    )


@pytest.mark.parametrize(("method", "tolerance"), [("nnm", 0.25), ("vhi", 0.13)])
def test_a_cappi_finds_a_planted_field(method, tolerance):
    """Z grows with height, and the east has twice the west's."""
    azimuths, ranges = np.arange(360) + 0.5, 125 + 250 * np.arange(400)
    sweeps = [
        Sweep(
            angle,
            azimuths,
            ranges,
            10 * np.log10(np.outer(1 + (azimuths < 180), 1 + beam_path(ranges, angle)[1].clip(0))),
        )
        for angle in np.arange(0.5, 9, 0.75)
    ]
    options = CappiOptions(method=method, height_km=2, range_km=80)
    axis = cappi_axis(100e3, options)
    z, (east, north) = 10 ** (cappi(sweeps, axis, options) / 10), np.meshgrid(axis, axis)
    distance = np.hypot(east, north)
    seen = (distance > 20e3) & (distance < 70e3)
    np.testing.assert_allclose(z[seen], (2000 * (1 + (east > 0)))[seen], rtol=tolerance)
    assert np.isnan(z[distance > 81e3]).all()


@pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", "regular_ll_sfc_grib2"])
@pytest.mark.parametrize("north_first", [True, False])
def test_grib(tmp_path, sample, north_first):
    import eccodes

    first, last = (40.225, 40.025) if north_first else (40.025, 40.225)
    with (tmp_path / "rain.grib").open("wb") as file:
        for time, rates in zip(TIMES, RATES, strict=True):
            message = eccodes.codes_grib_new_from_samples(sample)
            keys = {
                "Ni": 7,
                "Nj": 5,
                "jScansPositively": int(not north_first),
                "bitmapPresent": 1,
                "bitsPerValue": 16,
            }
            keys |= {"latitudeOfFirstGridPointInDegrees": first, "latitudeOfLastGridPointInDegrees": last}
            keys |= {
                "longitudeOfFirstGridPointInDegrees": 259.975,
                "longitudeOfLastGridPointInDegrees": 260.275,
            }
            eccodes.codes_set_key_vals(
                message, keys | {"dataDate": 20240601, "dataTime": int(f"{time:%H%M}")}
            )
            eccodes.codes_set_values(
                message, np.nan_to_num(rates[::-1] if north_first else rates, nan=9999).ravel()
            )
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    is_the_rain(radar_in(tmp_path / "rain.grib", units="mm/h"), cf_grid(RATES, **GRIDS["degrees"]))
