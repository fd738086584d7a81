"""Files as people save them."""

import json

import pytest
from problems import DISK, SQUARE, polygon, trap

from snobm import InputError, Problem, load

YAML = "domain: {shape: disk, radius: 1e0, reactivity: .inf}\ntraps: traps.csv  # µm\nstart: [2e-3, 0]\n"
CSV = "name,x,y,radius,permeability,absorption_rate\nno,0.5,0,0.125,1e7,2\nβ,-0.5,0,0.25,1.5,3\n"
EXPECTED = Problem(
    domain=DISK | {"reactivity": "inf"},
    traps=[trap([0.5, 0], 0.125, 1e7, 2, name="no"), trap([-0.5, 0], 0.25, 1.5, 3, name="β")],
    start=[0.002, 0],
)


def loaded(folder, yaml=YAML, csv=CSV, encoding="utf-8"):
    (folder / "problem.yaml").write_bytes(yaml.encode(encoding))
    (folder / "traps.csv").write_bytes(csv.encode(encoding))
    return load(folder / "problem.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    assert loaded(tmp_path, YAML.replace("\n", newline), CSV.replace("\n", newline), encoding) == EXPECTED


@pytest.mark.parametrize(
    "csv",
    [
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",", ", "),
        "Synapses of cell 3,,,,,\n\n" + CSV.replace("\n", "\n,,,,,\n\n"),
        CSV.replace("name,x,y,radius,permeability,absorption_rate", 'Name,X,Y,"RADIUS",Permeability,Absorption Rate'),
        CSV.replace("\n", ",checked twice\n").replace("checked twice", "Remarks", 1),
        "sep=;\n" + CSV.replace(",", ";"),
    ],
)
def test_spreadsheets(tmp_path, csv):
    assert loaded(tmp_path, csv=csv) == EXPECTED


@pytest.mark.parametrize(
    "change, message",
    [
        ({"csv": CSV.replace("1e7", '"1,000"')}, "line 2: permeability '1,000' is ambiguous"),
        ({"csv": CSV.replace("0.125", "0,125")}, "line 2: has more cells"),
        ({"csv": CSV.replace("0.25", "")}, "line 3: radius has no value"),
        ({"csv": CSV.replace("permeability", "permeabilty")}, "did you mean 'permeability'"),
        ({"csv": CSV + "Total,0,0.6,0.375,1,5\n"}, "line 4: looks like a row of totals"),
        ({"yaml": YAML + "start: [0, 0]\n"}, "'start' is given twice"),
        ({"yaml": YAML.replace("traps.csv", "trap.csv")}, "did you mean 'traps.csv'"),
        ({"yaml": YAML.replace("1e0", "")}, "radius"),
        ({"yaml": "[1, 2"}, "line"),
        ({"yaml": "domain:\n  shape: disk\n\tradius: 1\n"}, "line 3 is indented with a tab"),
        ({"yaml": "domain:\n\tshape: disk\n"}, "line 2 is indented with a tab"),
        ({"csv": CSV.replace("radius", "Radius (nm)").replace("x,", "x (µm),")}, "different units"),
        ({"csv": CSV.replace("name", "alpha")}, "did you mean 'bias'"),
        ({"csv": CSV.replace("name", "r")}, "'radius' is given twice"),
        ({"csv": "GIF89a\1\0\1\0\2"}, "not a text file"),
    ],
)
def test_faults_are_named(tmp_path, change, message):
    with pytest.raises(InputError, match=f"problem.yaml.*{message}"):
        loaded(tmp_path, **change)


def test_json_and_vertices_beside_the_problem_file(tmp_path):
    problem = Problem(domain=polygon(SQUARE, reactivity=[0, "inf", 0, 1]), start=[0.5, 0.5])
    data = problem.as_dict()
    data["domain"]["vertices"] = "outline.csv"
    (tmp_path / "outline.csv").write_text("y,x\n0,0\n0,1\n1,1\n1,0\n")
    (tmp_path / "problem.json").write_text(json.dumps(data, allow_nan=False))
    assert load(tmp_path / "problem.json") == problem


@pytest.mark.parametrize(
    "code_page, name",
    [
        ("cp1252", "épine côté"),
        ("cp1250", "Žluťoučký kůň úpěl ďábelské ódy"),
        ("cp1251", "первый синапс на дендрите"),
        ("cp1253", "η πρώτη σύναψη του δενδρίτη"),
        ("cp932", "樹状突起の最初のシナプスです"),
        ("cp936", "这是树突上的第一个突触"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_stated(tmp_path, code_page, name):
    with pytest.warns(UserWarning, match="is not Unicode, and was read as"):
        problem = loaded(tmp_path, YAML.partition("  #")[0] + "\nstart: [0, 0]", CSV.replace("β", name), code_page)
    assert (problem.traps[1].name, problem.traps[1].radius) == (name, 0.25) and problem.warnings


@pytest.mark.parametrize("heading, factor", [("r", 1), ("R (µm)", 1), ("radius_um", 1), ("Diameter [µm]", 2)])
def test_other_words_for_a_radius(tmp_path, heading, factor):
    csv = CSV.replace("radius", heading).replace("0.25", str(0.25 * factor)).replace("0.125", str(0.125 * factor))
    assert loaded(tmp_path, csv=csv) == EXPECTED
