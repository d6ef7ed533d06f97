"""An uploaded study reads nothing outside its folder, and fetches nothing. The only address is a mock's."""

import shutil
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import h5py
import pyproj
import pytest
import xarray as xr

from rainspread import InputError
from rainspread.read.files.paths import require_plain_crs
from rainspread.runs.stages import inputs
from rainspread.runs.study import start_run
from rainspread_dashboard.state.catalogue import Catalogue, User
from rainspread_dashboard.state.workspace import Workspace
from support.lab import upload
from support.made import TEMPLATES, edit

SEWER = '[[sewers]]\nname = "Town"\nmodel = "town.inp"\nlon = 13.4\nlat = 57.8\n[settings]'
MODEL = "[SUBCATCHMENTS]\nS1 G J1 5 50 100 1 0\n[JUNCTIONS]\nJ1 10 2\n"


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "allowed").mkdir()
    workspace = Workspace(tmp_path / "workspace")
    yield Catalogue(workspace=workspace, allowed_folders=[tmp_path / "allowed"]).for_user(User("ann"))
    Catalogue(workspace=workspace)


@pytest.fixture
def outside(tmp_path):
    """Sound files, so that only their place can be the reason for a refusal."""
    return shutil.copytree(TEMPLATES, tmp_path / "outside")


@pytest.fixture
def study(lab):
    return shutil.copytree(TEMPLATES, lab.new_folder(), dirs_exist_ok=True) / "study.toml"


@pytest.fixture
def address():
    asked = []

    class Mock(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Mock) as mock:
        threading.Thread(target=mock.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}"
        mock.shutdown()
    assert asked == []


def read(lab, study_file):
    opened = lab.open(lab.add(study_file))
    observed = start_run(opened, opened.settings)[inputs.observations]
    return observed.radar.scans(), [make() for make in observed.systems.sewers.values()]


@pytest.mark.parametrize(
    "name", ["radar.nc", "gauges_long.csv", "stations.csv", "outline.geojson", "series.csv"]
)
@pytest.mark.parametrize(
    "way", ["{outside}/{name}", "../../../outside/{name}", "{outside}/../out*/{name}", "{address}/{name}"]
)
def test_no_path_in_a_study_file_leads_out(lab, study, outside, address, name, way):
    edit(study, f'= "{name}"', f'= "{way.format(outside=outside.as_posix(), address=address, name=name)}"')
    with pytest.raises(InputError, match="outside the study's own folder"):
        read(lab, study)
    assert lab.workspace.studies() == {}


def test_nor_into_another_users_study_and_a_refusal_does_not_tell_what_exists(lab, study):
    other = lab.for_user(User("other"))
    theirs, causes = other.stored(upload(other)).file, set()
    for name in ("radar.nc", "nothing.nc"):
        study.write_text(f'[radar]\nfiles = "{theirs.with_name(name).as_posix()}"')
        with pytest.raises(InputError) as refusal:
            read(lab, study)
        causes.add(refusal.value.cause.replace(name, ""))
    assert len(causes) == 1
    with pytest.raises(InputError, match="not in a folder that this server allows"):
        lab.add(theirs)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs symbolic links")
@pytest.mark.parametrize("pattern", ["link.nc", "l*.nc", "folder/radar.nc", "f*/radar.nc"])
def test_nor_does_a_link(lab, study, outside, pattern):
    study.with_name("link.nc").symlink_to(outside / "radar.nc")
    study.with_name("folder").symlink_to(outside)
    with pytest.raises(InputError, match="outside the study's own folder"):
        read(lab, edit(study, '"radar.nc" ', f'"{pattern}" '))


def test_nor_does_a_link_inside_a_data_file(lab, study, outside):
    with h5py.File(study.with_name("radar.nc"), "a") as file:
        del file["rain_rate"]
        file["rain_rate"] = h5py.ExternalLink(str(outside / "radar.nc"), "rain_rate")
    with pytest.raises(InputError, match="external link"):
        read(lab, study)


def test_nor_does_a_virtual_raster(lab, study, address):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{address}/a.tif</SourceFilename></SimpleSource>"
    study.with_name("a.tif").write_text(
        f'<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand band="1">{source}</VRTRasterBand></VRTDataset>'
    )
    with pytest.raises(InputError, match=r"a\.tif"):
        read(lab, edit(study, '"radar.nc" ', '"a.tif" '))


@pytest.mark.parametrize("where", ["study file", "radar file", "sewer"])
def test_nor_does_a_coordinate_system(lab, study, address, where):
    crs = f"+proj=utm +zone=33 +ellps=GRS80 +nadgrids={address}/shifts.tif"
    if where == "study file":
        edit(study, '# crs = "EPSG:3006"', f'crs = "{crs}"')
    elif where == "sewer":
        study.with_name("town.inp").write_text(MODEL)
        edit(study, "[settings]", SEWER.replace("lon = 13.4\nlat = 57.8", f'crs = "{crs}"'))
    else:
        radar = xr.load_dataset(TEMPLATES / "radar.nc")
        radar["crs"].attrs = {"crs_wkt": pyproj.CRS(crs).to_wkt()}
        radar.to_netcdf(study.with_name("radar.nc"))
    with pytest.raises(InputError, match="a file or an address"):
        read(lab, study)


def test_ordinary_coordinate_systems_pass_and_those_with_a_path_do_not():
    for crs in map(pyproj.CRS, (3006, 4326, 27700, 2263, 31468, 28992)):
        for text in (
            crs.to_wkt(),
            crs.to_wkt("WKT1_GDAL"),
            crs.to_wkt("WKT1_ESRI"),
            crs.to_json(),
            str(crs.to_cf()),
        ):
            require_plain_crs(text)
    for text in (
        "+proj=longlat +nadgrids=@null",
        "+init=epsg:3006",
        "http://www.opengis.net/def/crs/EPSG/0/4326",
    ):
        require_plain_crs(text)
    for text in ("+init=/a/b:c", "+nadgrids=@null,./a", "+nadgrids=a/../../b", '["PROJ4_GRIDS","C:\\a"]'):
        with pytest.raises(InputError):
            require_plain_crs(text)


@pytest.mark.parametrize(
    "line", ["[TIMESERIES]\nT FILE {}", "[TEMPERATURE]\nFILE {}", "[FILES]\nUSE HOTSTART {}"]
)
def test_a_sewer_model_reads_nothing_outside(lab, study, outside, line):
    study.with_name("town.inp").write_text(MODEL + line.format(f'"{outside / "series.csv"}"'))
    with pytest.raises(InputError, match="outside the study's own folder"):
        read(lab, edit(study, "[settings]", SEWER))


def test_a_sewer_model_is_run_without_the_places_that_it_would_write_to(lab, study, outside):
    lines = (
        "[FILES]\nSAVE HOTSTART {}",
        "[OPTIONS]\nTEMPDIR {}",
        "[LID_USAGE]\nS1 L 1 9 0 0 0 0 {}",
        "[RAINGAGES]\nG VOLUME 1 1 FILE {} G MM",
    )
    study.with_name("town.inp").write_text(MODEL + "\n".join(line.format(outside / "a") for line in lines))
    _, (sewer,) = read(lab, edit(study, "[settings]", SEWER))
    assert ("S1" in repr(sewer), str(outside) in repr(sewer)) == (True, False)


def test_an_allowed_folder_is_open_and_must_not_hold_the_workspace(lab, study, tmp_path):
    shared = shutil.move(study.with_name("radar.nc"), tmp_path / "allowed" / "radar.nc")
    assert read(lab, edit(study, '"radar.nc" ', f'"{shared.as_posix()}" '))[0].max() > 0
    with pytest.raises(InputError, match="overlaps the workspace"):
        Catalogue(workspace=lab.workspace, allowed_folders=[tmp_path])
