"""Gset's unweighted random graphs (Helmberg and Rendl), regenerated from their seeds.

They were drawn with the subtractive generator of Knuth's Stanford GraphBase.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

_MODULUS = 2**31

# name -> (vertices, edges, seed)
GSET = {
    **{f"G{1 + i}": (800, 19176, 8001 + i) for i in range(5)},
    **{f"G{22 + i}": (2000, 19990, 20001 + i) for i in range(5)},
    **{f"G{43 + i}": (1000, 9990, 10001 + i) for i in range(5)},
    "G55": (5000, 12498, 50001),
    "G70": (10000, 9999, 100001),
}


def subtractive_generator(seed: int) -> Iterator[int]:
    state = [0] * 56  # entry 0 is unused, so that indices are Knuth's
    state[55] = previous = seed = seed % _MODULUS
    following, i = 1, 21
    while i:
        state[i] = following
        seed = seed >> 1 | (seed & 1) << 30
        following, previous = (previous - following - seed) % _MODULUS, following
        i = (i + 21) % 55

    def cycle() -> None:
        for i in range(1, 56):
            state[i] = (state[i] - state[i + 31 if i <= 24 else i - 24]) % _MODULUS

    for _ in range(5):
        cycle()
    yield from state[54:0:-1]
    while True:
        cycle()
        yield from state[55:0:-1]


@lru_cache(maxsize=4)
def gset_edges(name: str) -> tuple[int, np.ndarray]:
    """The number of vertices, and the sorted 0-based edges (u, v) with u < v."""
    vertices, count, seed = GSET[name]
    unbiased = _MODULUS - _MODULUS % vertices
    draws = (value % vertices for value in subtractive_generator(seed) if value < unbiased)
    edges: set[tuple[int, int]] = set()
    while len(edges) < count:
        u, v = next(draws), next(draws)
        if u != v:
            edges.add((min(u, v), max(u, v)))
    return vertices, np.array(sorted(edges))
