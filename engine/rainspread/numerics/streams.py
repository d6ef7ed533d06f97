"""Addressed randomness: a stream depends on its address alone, never on the order of work."""

import zlib

import numpy as np


def stream(seed: int, source: str, member: int = 0, *more: int) -> np.random.Generator:
    """The random numbers of one member for one source of uncertainty; `more` narrows the address."""
    address = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(source.encode()), member, *more))
    return np.random.Generator(np.random.SFC64(address))
