"""The demo's town: a sewer network as a SWMM model, and flood lines along the rivers."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from rainspread.model.catchments import Catchment
from rainspread.model.grid import Grid
from rainspread.model.water_systems import FloodLine, Sewer
from rainspread.numerics.streams import stream
from rainspread.read.water.swmm import parse_swmm

NAME = "Aldbridge sewers"
_BLOCKS = (7, 5)
_BLOCK_M = 420.0
_SLOPE = 0.005
_ROUGHNESS = 0.013
_DEPTH_M = 2.6
_DESIGN_MM_H = (4, 13)
"""Pipes of different ages were built for different storms."""
_FLOOD_LINES = 24
_REACH_M = 4000
_NARROWEST_M, _WIDEST_M = 35, 900


def sewer(grid: Grid, place: tuple[float, float]) -> Sewer:
    model = parse_swmm(sewer_text(np.array(grid.project(*place))), "The demo's sewer")
    return Sewer(NAME, model, crs=grid.wkt)


def sewer_text(outfall: np.ndarray) -> str:
    """Blocks north-west of the outfall, each drained by a manhole towards it."""
    random = stream(0, "demo town")
    blocks = [(column, row) for column in range(_BLOCKS[0]) for row in range(_BLOCKS[1])]
    lattice = np.stack(np.meshgrid(*(np.arange(size + 1) for size in _BLOCKS), indexing="ij"), axis=-1)
    corners = outfall + _BLOCK_M * (lattice + 0.3 + random.uniform(-0.17, 0.17, lattice.shape)) * (-1, 1)
    names = {block: f"{'ABCDEFG'[block[0]]}{block[1] + 1}" for block in blocks}
    outlines = {(c, r): corners[[c, c + 1, c + 1, c], [r, r, r + 1, r + 1]] for c, r in blocks}
    below = {
        (c, r): (c - 1, r) if r == 0 or (c and random.random() < 0.45) else (c, r - 1) for c, r in blocks
    }
    paved = {(c, r): round(62 - 3 * (c + r) + random.uniform(-6, 6)) for c, r in blocks}
    hectares = {block: shapely.Polygon(outline).area / 1e4 for block, outline in outlines.items()}
    drained = {block: hectares[block] * paved[block] / 100 for block in blocks}
    for block in sorted(blocks, key=sum, reverse=True)[:-1]:
        drained[below[block]] += drained[block]
    sections: dict[str, list[str]] = {
        "OPTIONS": [
            "FLOW_UNITS CMS",
            "FLOW_ROUTING DYNWAVE",
            "ROUTING_STEP 30",
            "VARIABLE_STEP 0.75",
            "REPORT_STEP 0:05:00",
        ],
        "OUTFALLS": ["River 10 FREE"],
        "COORDINATES": [f"River {outfall[0]:.0f} {outfall[1]:.0f}"],
    }
    for block in blocks:
        name, (x, y) = names[block], outlines[block].mean(0)
        flow = drained[block] * random.uniform(*_DESIGN_MM_H) / 360
        diameter = (flow * _ROUGHNESS / 0.3117 / np.sqrt(_SLOPE)) ** 0.375
        rows = {
            "SUBCATCHMENTS": [f"Block{name} Rain {name} {hectares[block]:.1f} {paved[block]} 700 1 0"],
            "SUBAREAS": [f"Block{name} 0.015 0.2 1 5 25 OUTLET"],
            "INFILTRATION": [f"Block{name} 60 8 4 7 0"],
            "JUNCTIONS": [f"{name} {10 + (sum(block) + 1) * _BLOCK_M * _SLOPE:.2f} {_DEPTH_M} 0 0 0"],
            "CONDUITS": [f"Pipe{name} {name} {names.get(below[block], 'River')} {_BLOCK_M} {_ROUGHNESS} 0 0"],
            "XSECTIONS": [f"Pipe{name} CIRCULAR {diameter:.2f} 0 0 0 1"],
            "COORDINATES": [f"{name} {x:.0f} {y:.0f}"],
            "POLYGONS": [f"Block{name} {x:.0f} {y:.0f}" for x, y in outlines[block]],
        }
        for section, lines in rows.items():
            sections.setdefault(section, []).extend(lines)
    return "\n".join(line for section, lines in sections.items() for line in (f"[{section}]", *lines))


def flood_lines(
    grid: Grid, rivers: Sequence[shapely.Geometry], place: tuple[float, float], catchment: Catchment
) -> tuple[FloodLine, ...]:
    """Each is wider than the last. The flood plain has a breadth of its own on either bank, and at each flow."""
    gauge = shapely.Point(grid.project(*place))
    river = min(map(grid.project_shape, rivers), key=gauge.distance)
    stop = min(river.project(gauge) + _REACH_M, river.length)
    along = np.arange(max(stop - 2 * _REACH_M, 0), stop, 40.0)
    centres = shapely.get_coordinates(shapely.line_interpolate_point(river, along))
    heading = np.gradient(gaussian_filter1d(centres, 25, axis=0, mode="nearest"), axis=0)
    left = heading[:, ::-1] * (-1, 1) / np.hypot(*heading.T)[:, None]
    random, sizes = stream(0, f"demo flood plain {catchment.name}"), np.linspace(0, 1, _FLOOD_LINES)
    terraces = gaussian_filter(random.standard_normal((_FLOOD_LINES, 2, len(along))), (2.5, 0, 6))
    widths = np.cumsum(np.exp(0.9 * terraces / terraces.std()) * sizes[:, None, None], axis=0)
    taper = np.sin(np.linspace(0, np.pi * (1 if stop < river.length else 0.85), len(along))) ** 0.6
    widths = _NARROWEST_M + _WIDEST_M * taper * widths / widths[-1].mean()
    lowest, highest = (catchment.warnings[end].flow_m3s for end in (0, -1))
    lines, flooded = [], shapely.Polygon()
    for flow, (one, other) in zip(
        np.linspace(0.9 * lowest, 1.1 * highest, _FLOOD_LINES), widths, strict=True
    ):
        banks = np.vstack([centres + one[:, None] * left, (centres - other[:, None] * left)[::-1]])
        own = shapely.make_valid(shapely.Polygon(banks), method="structure", keep_collapsed=False)
        flooded = shapely.union(flooded, own.simplify(4))
        lines.append(FloodLine(float(f"{flow:.3g}"), grid.unproject_shape(flooded)))
    return tuple(lines)
