"""Data files as people save them."""

import gzip

import numpy as np
from hypothesis import strategies as st

from nsobench.formats.graphs import load_graph


def edges(path, **options):
    graph = load_graph(str(path), **options)
    return list(zip(graph.u.tolist(), graph.v.tolist(), graph.weights.tolist(), strict=True))


def contents(data):
    return {name: np.asarray(value).tolist() for name, value in vars(data).items()}


@st.composite
def as_people_save(draw, text, comment="#"):
    separator, point = draw(
        st.sampled_from([(" ", "."), ("\t", "."), (", ", "."), (";", ","), ("\t", ","), (" ", ",")])
    )
    lines = [
        line if "%" in line else separator.join(line.split()).replace(".", point)
        for line in text.splitlines()
    ]
    for extra in ("", "  ", f"{comment} déjà vu, 3 4"):
        lines.insert(draw(st.integers(1, len(lines))), extra)
    lines = draw(st.sampled_from([[], ["Réseau de 2024"]])) + lines
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines)
    data = text.encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]))
    )
    return gzip.compress(data) if draw(st.booleans()) else data
