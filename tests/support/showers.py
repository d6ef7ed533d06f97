"""Two days of showers that drift over a network of tipping buckets, made without the code under test."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter

from support.made import field, gauges_in

SIZE = 40


@cache
def true_rain(seed=0, steps=192):
    """mm in 15 minutes. Three spells a day drift east at 8 km/h."""
    random = np.random.default_rng(seed)
    beads = gaussian_filter(random.standard_normal((steps, SIZE, 4 * SIZE)), (3, 4, 4), mode="wrap")
    beads = np.array(
        [np.roll(frame, 2 * step, 1)[:, :SIZE] for step, frame in enumerate(beads / beads.std())]
    )
    spells = gaussian_filter(random.standard_normal(steps), 4, mode="wrap")
    return 0.8 * np.maximum(beads + 1.1 * (spells / spells.std())[:, None, None] - 0.3, 0) ** 1.4


@cache
def storm(seed=0, gauges=25, steps=192):
    """The radar reads 30 % low, with errors that are alike over some kilometres."""
    truth, random = true_rain(seed, steps), np.random.default_rng([seed, 1])
    error = gaussian_filter(random.standard_normal(truth.shape), (4, 5, 5), mode="wrap")
    radar = field(0.7 * truth * np.exp(0.35 * error / error.std()), "15min")
    rows, columns = 4 + np.array(np.divmod(random.choice((SIZE - 8) ** 2, gauges, replace=False), SIZE - 8))
    caught = truth[:, rows, columns] * random.gamma(40, 1 / 40, (steps, gauges))
    tips = np.floor(np.cumsum(caught, 0) / 0.1 + random.uniform(size=gauges))
    return radar, gauges_in(radar, rows, columns, 0.1 * np.diff(tips, axis=0, prepend=0))


def write_study(
    folder, *, blocked=None, late_minutes=0, shift=(0, 0), gauge_step="15min", satellite=False, missing=None
):
    """The storm as files. `shift` moves the radar so many km north and east."""
    radar, gauges = storm()
    grids = {"radar": radar.copy(data=np.roll(radar.values, shift, (1, 2)))} | (
        {"satellite": radar} if satellite else {}
    )
    if missing:
        grids["radar"][missing] = np.nan
    tables = []
    for name, rain in grids.items():
        rain.assign_attrs(grid_mapping="crs").to_netcdf(folder / f"{name}.nc")
        tables.append(f'[{name}]\nfiles = "{name}.nc"\nstamp = "end"')
    readings = (
        gauges.depth.to_pandas().resample(gauge_step.replace("d", "D"), closed="right", label="right").sum()
    )
    readings = readings.assign(**({blocked: 0.0} if blocked else {})).shift(late_minutes, freq="min")
    readings.round(1).to_csv(folder / "gauges.csv")
    gauges.depth.isel(time=0).to_dataframe()[["lon", "lat"]].to_csv(folder / "stations.csv")
    tables.append(
        '[gauges]\nfiles = "gauges.csv"\nstations = "stations.csv"\nunits = "mm"\nstamp = "end"\ntimezone = "UTC"'
    )
    (folder / "study.toml").write_text("\n".join(['name = "Showers"', "simulated = true", *tables]))
    return folder / "study.toml"
