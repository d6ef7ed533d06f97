"""Studies of the real data that are no samples, as a user would write them."""

import tomli_w

RADOLAN_KM = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040 +units=km"


def real_studies(data, folder):
    """Their files, by name."""
    studies = {
        "germany": {
            "name": "Germany, one hour",
            "credit": "DWD",
            "timezone": "Europe/Berlin",
            "radar": {
                "files": str(data / "germany/radolan_ry_data_compressed.nc"),
                "crs": RADOLAN_KM,
                "units": "mm",
                "stamp": "start",
            },
            "gauges": {
                "files": str(data / "germany/radolan_rain_gauge_data.csv"),
                "units": "mm",
                "step": "1h",
            },
            "settings": {"members": 10, "lead": "15min"},
        },
        "saxony": {
            "name": "Saxony, radar alone",
            "credit": "DWD; wradlib-data",
            "timezone": "Europe/Berlin",
            "radar": {
                "files": str(data / "formats/radolan/RW-20221018.tar.gz"),
                "crs": RADOLAN_KM.replace("km", "m"),
                "units": "0.1 mm",
                "stamp": "end",
                "area": [10.5, 49.5, 15.0, 52.5],
            },
            "catchments": [
                {
                    "name": "Freiberger Mulde",
                    "outline": str(data / "outlines/freiberger_mulde.shp"),
                    "features": "all",
                }
            ],
            "settings": {"members": 20},
        },
        "radar-only": {
            "name": "Switzerland, radar alone",
            "credit": "MeteoSwiss, through pysteps-data",
            "timezone": "Europe/Zurich",
            "radar": {
                "files": str(data / "sequences/switzerland_20160711.nc"),
                "area": [6.5, 46.2, 9.5, 48.0],
            },
            "settings": {"members": 10, "step": "15min", "lead": "30min"},
        },
    }
    for name, study in studies.items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps({"format": 1} | study), "utf-8")
    return {name: folder / f"{name}.toml" for name in studies}
