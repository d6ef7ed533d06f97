"""Seeded results of each stage. After a deliberate change, `python -m compat.pins STAGE` in tests/ pins them anew."""

import json
import sys
from pathlib import Path

import numpy as np

from compat.surface import ORIGIN
from rainspread import open_study
from support.made import TEMPLATES

PINNED = Path(__file__).parent / "pinned"
SEEDED = {"members": 4, "seed": 7}
AHEAD = SEEDED | {"origin": ORIGIN, "lead": "20min"}
ESTIMATES = ("auto", "ked", "conditional", "bayesian", "uniform", "piecewise", "curve", "ok", "radar")
NOWCASTS = ("combined", "steps", "beads", "radar-error", "velocity", "sprog", "kedfv", "extrapolation")
STAGES = {
    "estimate": lambda study: {name: study.estimate(method=name)["rain"] for name in ESTIMATES},
    "ensemble": lambda study: {
        name: study.ensemble(method=name, **SEEDED)["rain"]
        for name in ("conditioned", "real", "random-error")
    },
    "nowcast": lambda study: {name: study.nowcast(method=name, **AHEAD)["rain"] for name in NOWCASTS},
    "river": lambda study: {
        "simulated": study.flow(**SEEDED)["flow"],
        "reservoirs": study.flow(river_model="reservoirs", **SEEDED)["flow"],
        "forecast": study.flow(**AHEAD)["flow"],
    },
    "sewer": lambda study: {"outflow": study.sewer(**SEEDED)["outflow"]},
    "groundwater": lambda study: {
        "recharge": study.aquifer(**SEEDED)["recharge"],
        "well": study.well(**SEEDED)["head"],
    },
}


def figures(stage):
    """The mean, the standard deviation, and a projection that changes when values change places."""
    found = {}
    for name, result in STAGES[stage](open_study(TEMPLATES.with_name("water") / "study.toml")).items():
        values = np.nan_to_num(result.values.ravel()).astype(float)
        signs = np.random.default_rng(0).choice([-1, 1], values.size)
        projection = (values - values.mean()) @ signs / np.sqrt(values.size)
        found[name] = [float(f"{figure:.6g}") for figure in (values.mean(), values.std(), projection)]
    return found


if __name__ == "__main__":
    for stage in sys.argv[1:]:
        lines = [f" {json.dumps(name)}: {json.dumps(own)}" for name, own in figures(stage).items()]
        (PINNED / f"{stage}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
