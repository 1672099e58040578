import json

import numpy as np
import pytest

from nsobench.cli import main
from support import ROOT, shared


def solve(capsys, *arguments):
    status = main(["solve", "--json", *map(str, arguments)])
    answer = json.loads(capsys.readouterr().out)
    assert (status == 0) == (answer["status"] == "solved")
    return answer


def published(name):
    rows = (line.split("\t") for line in shared("sdplib/optima.tsv").read_text().splitlines())
    return float(next(row[3] for row in rows if row[0] == name))


@pytest.mark.parametrize("name", ["mcp100", "mcp250-1", "theta1", "theta2", "gpp100", "truss1", "maxG11"])
def test_published_optima(name, capsys):
    answer = solve(capsys, shared(f"sdplib/{name}.dat-s"))
    assert answer["status"] == "solved"
    assert answer["lower"] <= answer["value"] <= answer["upper"]
    assert [answer["lower"], answer["upper"]] == pytest.approx([published(name)] * 2, rel=1e-5)


@pytest.mark.parametrize("name", ["control1", "arch0", "hinf1", "qap5"])
def test_hard_problems_never_get_a_wrong_bound(name, capsys):
    answer, optimum = (
        solve(capsys, shared(f"sdplib/{name}.dat-s"), "--max-evaluations", 3000),
        published(name),
    )
    last_digit = 5e-5 * abs(optimum)
    assert answer["lower"] is None or answer["lower"] <= optimum + last_digit
    assert answer["upper"] is None or answer["upper"] >= optimum - last_digit
    assert answer["status"] == "solved" or answer["message"]


@pytest.mark.parametrize("name", ["infd1", "infp1"])
def test_infeasible_problems_are_not_solved(name, capsys):
    answer = solve(capsys, shared(f"sdplib/{name}.dat-s"))
    assert answer["status"] != "solved"
    assert "infeasible" in answer["status"] + answer["message"]


def test_a_graph_with_a_known_value_and_its_saved_y(tmp_path, capsys):
    (tmp_path / "cycle").write_text("".join(f"{i} {(i + 1) % 5}\n" for i in range(5)))
    answer = solve(capsys, tmp_path / "cycle", "--save-y", tmp_path / "y.txt")
    assert answer["lower"] - 1e-14 <= 2.5 * (1 + np.cos(np.pi / 5)) <= answer["upper"]
    y, L = (
        np.loadtxt(tmp_path / "y.txt"),
        2 * np.eye(5) - np.roll(np.eye(5), 1, 0) - np.roll(np.eye(5), -1, 0),
    )
    assert y.sum() == pytest.approx(answer["upper"], rel=1e-15)
    assert np.linalg.eigvalsh(np.diag(y) - L / 4)[0] >= 0


def test_a_large_graph_by_the_sparse_oracle(capsys):
    answer = solve(capsys, "G43")
    assert answer["gap"] <= 1e-6
    assert answer["value"] == pytest.approx(7032.22, abs=0.01)


def test_a_penalty_that_is_too_small_is_raised_or_reported(tmp_path, capsys):
    # max X₁₁ subject to 0.001 X₁₁ + X₂₂ = 1: the optimal trace is 1000, far above the first α.
    (tmp_path / "lp").write_text("1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 0.001\n1 1 2 2 1\n")
    assert solve(capsys, tmp_path / "lp")["value"] == pytest.approx(1000, rel=1e-6)
    answer = solve(capsys, tmp_path / "lp", "--alpha", 10)
    assert (answer["status"], answer["value"]) == ("not_solved", None)
    assert "too small" in answer["message"]


def test_a_spent_budget_is_not_success(capsys):
    answer = solve(capsys, ROOT / "config" / "pentagon.dat-s", "--max-evaluations", 5)
    assert answer["status"] == "not_solved"
    assert answer["upper"] >= 5**0.5
