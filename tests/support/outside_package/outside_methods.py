"""One method of each kind, written from the manual. Each notes what it was given in the file named by GIVEN."""

import os
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from rainspread import Method, Options, nowcast
from rainspread.estimate import Estimate
from rainspread.model.gauges import sample_at
from rainspread.water import RiverMethod


def note(*words):
    with Path(os.environ["GIVEN"]).open("a") as file:
        print(*words, file=file)


def learnt(radar, gauges, *, options):
    seen, read = sample_at(radar, gauges), gauges.depth
    note("estimate", int(read.notnull().any("station").sum()))
    caught, shown = read.sum("time"), seen.where(read.notnull()).sum("time")
    others = ((caught.sum() - caught) / (shown.sum() - shown)).values
    return Estimate(radar * float(caught.sum() / shown.sum()), left_out=seen * others)


def gauged(scans, *, correction, options, **more):
    note("nowcast", 0 if correction is None else len(correction.latest))
    return nowcast.kedfv(scans, correction=correction, **more)


class BucketOptions(Options):
    hours: float = 2.0
    share: float = 0.3


def bucket(forcing, vectors):
    flows = []
    for member in range(max(len(forcing.rain), len(vectors))):
        hours, share = vectors[member % len(vectors)]
        kept = np.exp(-forcing.step_h / hours)
        flows.append(lfilter([share * (1 - kept)], [1, -kept], forcing.rain[member % len(forcing.rain)]))
    return np.array(flows) * forcing.area_km2 / 3.6 / forcing.step_h


LEARNT = Method("learnt", "A learnt factor", "One factor for all steps.", "", learnt)
GAUGED = Method("gauged", "Gauged and moved", "The corrected scan, moved on.", "", gauged, deterministic=True)
BUCKET = RiverMethod(
    "bucket",
    "One bucket",
    "A linear store.",
    "",
    bucket,
    BucketOptions,
    ranges={"hours": (0.1, 50), "share": (0, 1)},
)
