"""Long real records of rain and flow, as catchments and as studies."""

from typing import NamedTuple

import pandas as pd

from rainspread.model.catchments import Catchment

HOUR = pd.Timedelta(hours=1)


class Record(NamedTuple):
    file: str
    area_km2: float
    fitted_until: str
    scored_until: str


RECORDS = {
    "Altenahr": Record("ahr/hbv_input_data_10420.csv.zip", 747.3, "2012-01-01", "2020-12-30"),
    "Kreuzberg": Record("ahr/hbv_input_data_10460.csv.zip", 45.9, "2012-01-01", "2020-12-30"),
    "Sieve": Record("sieve/sieve.csv", 830.0, "1995-01-01", "1996-12-30"),
}
_NAMES = {"dis_ref": "flow_m3s", "ppt": "rain_mm", "tem": "temperature_c", "pet": "pet_mm"}


def table_of(data, name):
    """The Sieve's flows of zero are gaps."""
    file = RECORDS[name].file
    table = pd.read_csv(
        data / file, sep=";" if file.startswith("ahr") else ",", index_col=0, parse_dates=True
    )
    table = table.rename(columns=_NAMES).rename_axis("time")
    return table.assign(flow_m3s=table["flow_m3s"].where(table["flow_m3s"] > 0)) if name == "Sieve" else table


def catchment_of(data, name):
    return Catchment(name, RECORDS[name].area_km2, series=dict(table_of(data, name).items()))


def write_study(table, folder, name, area_km2, more=""):
    table.to_csv(folder / f"{name}.csv")
    text = (
        f'[[catchments]]\nname = "{name}"\narea_km2 = {area_km2}\nseries = "{name}.csv"\ntimezone = "UTC"\n'
    )
    (folder / f"{name}.toml").write_text(text + more)
    return folder / f"{name}.toml"
