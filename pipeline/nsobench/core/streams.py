"""Random streams that one seed gives, apart from each other and from `default_rng(seed)`."""

import zlib

import numpy as np


def stream(seed: int, purpose: str) -> np.random.Generator:
    """The key is large, so that no child that a problem spawns from its own seed has it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(purpose.encode()),)))
