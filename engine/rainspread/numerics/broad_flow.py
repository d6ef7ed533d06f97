"""Motion that relaxes with time to a smooth flow without divergence.

Local motion holds for less than an hour. Followed for longer, its sources and sinks draw rain into streaks and stars.
"""

from collections.abc import Iterator

import cv2
import numpy as np

_EDDY_KM = 200.0
_MOST_EDDIES = 8
_SAMPLES = 40
"""Both along one side of the grid."""
_RIDGE = 0.02
_LATTICE = 96
"""Paths are smooth, so they are followed from about this many nodes a side."""


def broad_flow(motion: np.ndarray, weight: np.ndarray, cell_km: float) -> np.ndarray:
    """The uniform flow plus wide eddies that is nearest `motion` where `weight` `(y, x)` is high."""
    shape = weight.shape
    radius = max(_EDDY_KM / cell_km, max(shape) / _MOST_EDDIES)
    (along, along_slope), (across, across_slope) = (_bumps(size, radius) for size in shape)
    rows, columns = (slice(None, None, max(size // _SAMPLES, 1)) for size in shape)
    seen, share = motion[:, rows, columns].reshape(2, -1), weight[rows, columns].ravel()
    uniform = np.average(seen, 1, share)
    # Each eddy is the curl of a bump, and so has no divergence.
    eddies = np.array(
        [np.kron(along[rows], across_slope[columns]), -np.kron(along_slope[rows], across[columns])]
    )
    mean_eddies = np.average(eddies, 1, share)
    root = np.sqrt(share / share.sum())[:, None]
    design = ((eddies - mean_eddies[:, None]) * root).reshape(-1, eddies.shape[-1])
    normal = design.T @ design + _RIDGE / eddies.shape[-1] * np.eye(eddies.shape[-1])
    strength = np.linalg.solve(normal, design.T @ ((seen - uniform[:, None]) * root.T).ravel())
    level, strength = uniform - mean_eddies @ strength, strength.reshape(along.shape[1], across.shape[1])
    flow = np.array([along @ strength @ across_slope.T, -along_slope @ strength @ across.T])
    return (flow + level[:, None, None]).astype(np.float32)


def relaxed_departures(
    motion: np.ndarray, broad: np.ndarray, local_shares: np.ndarray
) -> Iterator[np.ndarray]:
    """The row and column that each cell's rain left at the origin, `(2, y, x)`, after each step.

    In each step, that step's share of the motion is `motion` and the rest is `broad`.
    """
    shape = motion.shape[1:]
    stride = max(min(shape) // _LATTICE, 1)
    size = (-(-shape[1] // stride), -(-shape[0] // stride))
    local, broad = (
        np.array([cv2.resize(part, size, interpolation=cv2.INTER_AREA) for part in flow])
        for flow in (motion, broad)
    )
    nodes, cells = np.indices(size[::-1], np.float32), np.indices(shape, np.float32)
    nodes_a_cell = (np.array(size[::-1]) / shape).astype(np.float32)[:, None, None]
    travel = np.zeros_like(local)
    for share in local_shares.tolist():
        flow = broad + share * (local - broad)
        last_step = _read(flow, nodes - flow * nodes_a_cell / 2)
        travel = last_step + _read(travel, nodes - last_step * nodes_a_cell)
        yield cells - np.array([cv2.resize(part, shape[::-1]) for part in travel])


def _read(vectors: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.array(
        [cv2.remap(part, at[1], at[0], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for part in vectors]
    )


def _bumps(size: int, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Gaussians a radius apart that span an axis, `(cell, bump)`, and their slopes times the radius."""
    count = int(np.ceil(size / radius)) + 1
    offset = (np.arange(size)[:, None] - size / 2) / radius - (np.arange(count) - (count - 1) / 2)
    bumps = np.exp(-(offset**2) / 2)
    return bumps, -offset * bumps
