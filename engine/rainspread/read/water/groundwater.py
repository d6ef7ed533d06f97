"""An aquifer laid out on its grid, and a well with its record."""

import numpy as np
import shapely

from rainspread.model.errors import InputError
from rainspread.model.grid import Grid
from rainspread.model.notes import Note, distinct
from rainspread.model.water_systems import Aquifer, AquiferLayer, Borehole, RainErrors, Well
from rainspread.read.files.paths import StudyPaths
from rainspread.read.physics import series_warnings
from rainspread.read.study.water_spec import AquiferSpec, BoreholeSpec, LevelSpec, WellSpec
from rainspread.read.water.outlines import read_outline
from rainspread.read.water.series import read_heads, read_series

_MOST_CELLS = 250_000


def read_aquifer(spec: AquiferSpec, paths: StudyPaths) -> Aquifer:
    outline, _ = read_outline(paths.find([spec.outline])[0], spec.name, spec.crs)
    grid = _grid_round(outline, spec, paths)
    x, y = np.meshgrid(grid.x, grid.y)
    active = shapely.contains_xy(grid.project_shape(outline), x, y)
    if not active.any():
        raise InputError(paths.study_file, f"'{spec.name}' is smaller than a cell", "Give a smaller cell_m")
    cells = shapely.box(x - grid.dx / 2, y - grid.dy / 2, x + grid.dx / 2, y + grid.dy / 2)

    def levels(areas: tuple[LevelSpec, ...]) -> np.ndarray:
        level = np.full(grid.shape, np.nan)
        for area in areas:
            path = paths.find([area.outline])[0]
            touched = active & shapely.intersects(
                grid.project_shape(read_outline(path, "", spec.crs)[0]), cells
            )
            if not touched.any():
                raise InputError(path, f"it touches no cell of '{spec.name}'", "Make it overlap the aquifer")
            level[touched] = area.level_m
        return level

    def placed(borehole: BoreholeSpec) -> Borehole:
        place = grid.project(borehole.lon, borehole.lat)
        row, column = map(int, grid.cell_of(*place))
        if not (grid.contains(*place) and active[row, column]):
            cause = f"the borehole '{borehole.name}' lies outside '{spec.name}'"
            raise InputError(paths.study_file, cause, "Check its lon and lat, and that they are not swapped")
        return Borehole(borehole.name, row, column, borehole.layer - 1, borehole.pumping_m3_day)

    series, notes = read_series(paths.find(spec.series), spec)
    return Aquifer(
        spec.name,
        grid,
        tuple(AquiferLayer(**layer.model_dump()) for layer in spec.layers),
        active,
        levels(spec.fixed_heads),
        levels(spec.drains),
        spec.drain_days,
        spec.root_zone_mm,
        spec.percolation_days,
        tuple(map(placed, spec.boreholes)),
        series,
        RainErrors(spec.daily_error_db, spec.bias_error_db),
        notes,
    )


def read_well(spec: WellSpec, paths: StudyPaths, study_latitude: float | None = None) -> Well:
    """Heads may be read at any times, and may have a file of their own."""
    files = paths.find(spec.series)
    (head, head_notes), (series, notes) = read_heads(files, spec), read_series(files, spec)
    if head is None or "rain_mm" not in series:
        cause = f"the well '{spec.name}' has no {'head_m' if head is None else 'rain_mm'} column"
        raise InputError(files[0], cause, "Give it series with head_m, rain_mm and, if known, pet_mm")
    rain_errors = RainErrors(spec.daily_error_db, spec.bias_error_db)
    latitude = study_latitude if spec.latitude is None else spec.latitude
    warnings = (Note("read", text) for text in series_warnings(spec.name, series, None))
    notes = distinct([*head_notes, *notes, *warnings])
    return Well(spec.name, head, series, spec.fit_until, rain_errors, str(files[0]), notes, latitude)


def _grid_round(outline: shapely.Geometry, spec: AquiferSpec, paths: StudyPaths) -> Grid:
    centre = outline.centroid
    crs = f"+proj=laea +lon_0={centre.x:.5f} +lat_0={centre.y:.5f} +datum=WGS84 +units=m"
    west, south, east, north = Grid.from_axes([0], [0], crs).project_shape(outline).bounds
    columns, rows = (max(int(np.ceil(side / spec.cell_m)), 2) for side in (east - west, north - south))
    if (cells := columns * rows * len(spec.layers)) > _MOST_CELLS:
        cause = f"'{spec.name}' would have {cells:,} cells, and the limit is {_MOST_CELLS:,}"
        raise InputError(paths.study_file, cause, "Give a larger cell_m")
    x, y = (start + spec.cell_m * (np.arange(size) + 0.5) for start, size in ((west, columns), (south, rows)))
    return Grid.from_axes(x, y, crs)
