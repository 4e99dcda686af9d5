"""The paper's numbers, manufactured solutions, and comparisons."""

import csv
import json

import numpy as np
import pytest
from numpy import cos, pi, sin, sqrt
from PIL import Image
from skfem import BilinearForm, LinearForm
from support.common import EXAMPLES, irregular, paper_model

import curvefem as cf
from curvefem.forms import d, length_element, lumped
from curvefem.models.fields import mass
from curvefem.studies import paper
from curvefem.verification.exact import Exact
from curvefem.verification.manufactured import Residuals

OSCILLATING = cf.Model(cf.motion(forcing="2*c"), cf.field("c"), normal="left")
FIRST_ROW = {"E1": 0.12912950, "E2": 0.0208142, "E3": 1.15896, "E4": 0.08047392, "E5": 25.488}
TREFOIL = {
    "x": lambda theta, t: (1 + 0.2 * t + 0.25 * cos(3 * theta - t)) * cos(theta),
    "y": lambda theta, t: (1 + 0.2 * t + 0.25 * cos(3 * theta - t)) * sin(theta),
}


def test_derived_sources_equal_the_printed_ones_but_for_one_sign():
    exact, x = Exact(OSCILLATING, paper.OSCILLATING), np.linspace(0, 1, 37, endpoint=False)
    (s_u1, s_u2), (s_c,) = Residuals(exact, exact.curve(x)).sources()
    for t in (0.0, 0.13, 0.6, 0.91):
        s, c = sin(2 * pi * t), t * cos(8 * pi * x) + (1 - t) * sin(6 * pi * x)
        g = 9 - cos(4 * pi * t) - 4 * sin(2 * pi * (t - 2 * x)) - 4 * sin(2 * pi * (t + 2 * x))
        first = cos(2 * pi * x) * (
            pi * cos(2 * pi * t) - sqrt(8 / g) * (s - 2) * c + 8 * (s - 2) ** 2 * (s + 2) / g**2
        )
        second = sin(2 * pi * x) * (-pi * cos(2 * pi * t) + sqrt(8 / g) * (s + 2) * c)
        last_term = 8 * sin(2 * pi * x) * (s - 2) * (s + 2) ** 2 / g**2
        field = (
            cos(8 * pi * x)
            - sin(6 * pi * x)
            + 8 * (16 * t * cos(8 * pi * x) + 9 * (1 - t) * sin(6 * pi * x)) / g
            - 64 * sin(4 * pi * x) * s * (3 * (t - 1) * cos(6 * pi * x) + 4 * t * sin(8 * pi * x)) / g**2
            + 4 * pi * cos(2 * pi * t) * (s - 2 * cos(4 * pi * x)) * c / g
        )
        assert exact.at(s_u1, x, t) == pytest.approx(first, abs=1e-11)
        assert exact.at(s_c, x, t) == pytest.approx(field, abs=1e-11)
        assert exact.at(s_u2, x, t) == pytest.approx(second - last_term, abs=1e-11)
        assert np.abs(last_term).max() > 0.4


def first_row(model, **options):
    options |= {
        "nodes": 21,
        "step": "h^2",
        "end": 1,
        "quadrature": "paper",
        "engine": options.get("engine", "skfem"),
    }
    return cf.converge(model, exact=paper.OSCILLATING, **options).rows[0]["errors"]


@pytest.mark.parametrize("engine", ["skfem", "hand"])
def test_first_row_of_table_1(engine):
    errors = first_row(OSCILLATING, engine=engine)
    for name, tolerance in {
        "E1": 1e-8,
        "E2": 1e-7,
        "E3": 1e-5,
        "E4": 0.008 * 0.0805,
        "E5": 0.002 * 25.5,
    }.items():
        assert errors[name] == pytest.approx(FIRST_ROW[name], abs=tolerance)


@pytest.mark.slow
def test_table_1_tells_a_lumped_mass_and_a_source_with_the_new_q_from_the_papers_scheme():
    diffusion = BilinearForm(lambda c, v, w: d(c) * d(v) / length_element(w.u))
    lumped_mass = OSCILLATING.replace(
        cf.Equation("c", mass=lumped(mass), stiffness=diffusion, conserved=True)
    )
    assert abs(first_row(lumped_mass)["E1"] - FIRST_ROW["E1"]) > 1e-4

    exact = Exact(OSCILLATING, paper.OSCILLATING)
    with_sources = Residuals(exact, cf.circle()).with_sources()
    (s_c,) = with_sources.equations[1].sources[0]
    source = LinearForm(lambda v, w: w.interpolate(s_c) * v * length_element(w.u))
    new_q = with_sources.replace(cf.field("c")).add("c", load=source)
    assert abs(first_row(new_q, derive_sources=False)["E1"] - FIRST_ROW["E1"]) > 1e-4


@pytest.mark.slow
def test_paper_command_reproduces_table_2_and_four_rows_of_table_1(cli, tmp_path):
    output = cli("paper", "table1", "--rows", 4, "--engine", "compiled", "--json")
    rows = json.loads(output.out)
    assert [row["nodes"] for row in rows] == [21, 61, 121, 241]
    assert rows[1]["errors"]["E1"] == pytest.approx(0.00228319, abs=1e-8)
    assert list(rows[3]["eoc"].values()) == pytest.approx([3.97, 2.02, 2.26, 3.98, 2.02], abs=0.006)
    assert "Left out: 401 nodes" in output.err

    rows = json.loads(cli("paper", "table2", "--engine", "compiled", "--json").out)
    assert rows[0]["errors"]["E5"] == pytest.approx(10.8707, abs=1e-4)
    assert list(rows[4]["eoc"].values()) == pytest.approx([1.90, 1.96, 1.88, 1.93, 1.88], abs=0.006)
    with (tmp_path / "output/paper/table2.csv").open() as file:
        assert [entry["agrees"] for entry in csv.DictReader(file)] == ["True"] * 40


def test_paper_command_fails_on_a_number_that_differs(cli, monkeypatch):
    table = paper.TABLES["table2"]
    monkeypatch.setitem(
        paper.TABLES, "table2", table._replace(printed=table.printed.replace("1.23630", "1.23632"))
    )
    assert cli("paper", "table2", "--rows", 1, "--engine", "skfem", code=1).out.count("DIFFERS") == 1


def test_the_radial_error_falls_with_the_square_of_the_nodes(cli, tmp_path):
    rows = json.loads(cli("paper", "radial", "--engine", "compiled", "--json").out)
    assert [row["R"] for row in rows[2:]] == pytest.approx([1.1035180608, 1.1055248510], abs=1e-10)
    errors = np.array([row["R"] for row in rows]) - 1.10619393
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.01)
    assert Image.open(tmp_path / "output/paper/radial.png").width > 1000


def test_orders_on_a_non_convex_curve_with_a_graded_mesh():
    model = cf.Model(
        cf.motion(forcing="sin(c) + c^2/2"), cf.field("c", diffusivity="1 + c^2/4", reaction="-c^3")
    )
    exact = TREFOIL | {"c": "1 + exp(-t)*sin(2*theta + t)/2"}
    options = {"nodes": [40, 80, 160], "step": "4*h^2", "end": 0.03, "engine": "skfem"}
    last = cf.converge(model, exact=exact, grading=lambda p: p + 0.06 * sin(2 * pi * p), **options).rows[-1]
    assert list(last["eoc"].values()) == pytest.approx([4, 2, 2, 4, 2], abs=0.15)
    assert last["errors"]["E1"] < 1e-6


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.slow
def test_orders_in_time_with_two_fields_sliding_nodes_and_global_terms(order):
    model = cf.Model(
        cf.motion(forcing="a*b/length", scheme="deturck", alpha=0.5),
        cf.field("a", reaction="b - a*mean(b)"),
        cf.field("b", diffusivity="1 + max(a, 0.1)", reaction="a^2"),
    )
    exact = TREFOIL | {"a": "2 + cos(theta + 5*t)", "b": "1 + sin(4*t)*sin(theta)"}
    study = cf.converge(
        model, exact=exact, nodes=1500, step=[0.02, 0.01, 0.005], end=0.2, order=order, engine="skfem"
    )
    assert study.variable == "step"
    assert study.rows[-1]["eoc"]["E1"] == pytest.approx(2 * order, abs=0.3)


def test_a_known_solution_verifies_the_forms_without_sources():
    exact = {"x": "(1 + 2*t)^0.25*cos(theta)", "y": "(1 + 2*t)^0.25*sin(theta)"}
    options = {"exact": exact, "nodes": [10, 20], "step": "h^2", "end": 0.05}
    for derive in (False, True):
        study = cf.converge(cf.Model(cf.motion("elastic")), derive_sources=derive, **options)
        assert study.rows[-1]["eoc"]["E2"] == pytest.approx(2, abs=0.05)
        assert study.rows[-1]["errors"]["E4"] < 1e-4


@pytest.mark.parametrize(
    ("motion", "exact", "message"),
    [
        ({}, {"x": "cos(p)", "y": "sin(theta)"}, "exact.x must be finite, and periodic"),
        ({}, {"x": "cos(theta)"}, "lacks exact.y"),
        ({"scheme": "bgn"}, TREFOIL, "its own parametrisation"),
        ({"keep_area": True}, TREFOIL, "must keep its area"),
    ],
)
def test_an_exact_solution_that_cannot_converge_is_refused(motion, exact, message):
    with pytest.raises(cf.InputError, match=message):
        cf.converge(cf.Model(cf.motion(**motion)), exact=exact, nodes=8, step=0.1, end=1)


def test_converge_command_with_an_exact_solution(cli, tmp_path):
    arguments = ["--nodes", "40,80", "--step", "h**2", "--set", "time.end=0.02", "--json"]
    first, second = json.loads(cli("converge", EXAMPLES / "oscillating.toml", *arguments).out)
    assert (second["nodes"], second["step"], first["eoc"]["E1"]) == (80, pytest.approx(1 / 6400), None)
    assert [second["eoc"][name] for name in ("E1", "E5")] == pytest.approx([4, 2], abs=0.1)
    folder = tmp_path / "output/oscillating-convergence"
    assert (folder / "convergence.csv").read_text().startswith("nodes,step,E1,E2,E3,E4,E5,eoc_E1")
    assert Image.open(folder / "convergence.png").width > 800


def test_converge_command_without_one_compares_levels(cli):
    arguments = ["--nodes", "20,40,80,160", "--step", "4*h^2", "--set", "time.end=0.02", "--json"]
    rows = json.loads(cli("converge", EXAMPLES / "coupled.toml", *arguments).out)
    assert len(rows) == 3
    assert rows[-1]["eoc"] == pytest.approx(
        dict.fromkeys(["distance", "length", "area", "field_c"], 2), abs=0.15
    )


def test_compare_command(cli):
    found = json.loads(cli("compare", EXAMPLES / "coupled.toml", "--set", "time.end=0.051", "--json").out)
    assert 0 < found["max_difference"] < 1e-12
    assert 0 < found["matrices"] < 1e-13
    assert found["history"][-1]["time"] == 0.051
    assert set(found["seconds_per_step"]) == {"skfem", "hand"}
    error = cli("compare", EXAMPLES / "crawling_cell.toml", code=2).err
    assert "lacks: the scheme 'deturck'; keep_area; more than one field" in error


def test_compare_with_a_step_function_of_ones_own():
    def standing_still(points, fields, time, step):
        return points, {"c": fields["c"] + step * time}

    found = cf.compare(
        cf.Model(cf.field("c", reaction="t")),
        irregular(6),
        initial={"c": 0},
        end=1,
        step=0.25,
        reference=standing_still,
    )
    assert (found.positions, found.matrices) == (0, None)
    assert found.fields == pytest.approx(0.25)  # sums of step*t over the steps' ends and over their starts
    with pytest.raises(cf.InputError, match="must return points"):
        cf.compare(paper_model(), irregular(6), initial={"c": 0}, end=1, step=0.25, reference=lambda *_: None)
