"""Outlines and lists of traps as the programs of the field save them."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from problems import BALL, DISK, polygon, trap

import snobm
from snobm import InputError, Problem

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")
SHAPE = np.array([[0.5, 0], [3, 0.25], [2.5, 1], [1, 1.25], [0.75, 2], [0, 1.5]])  # with no symmetry
OTHER = SHAPE[:4] / 2 + [4, 0]
FRAME, ROOM = pd.DataFrame(SHAPE, columns=["x", "y"]), DISK | {"radius": 10}
RATES = {"permeability": 2, "absorption_rate": 5}


def lines(row, head="", points=SHAPE):
    return head + "".join(row.format(x=x, y=y, k=k, n=k + 1) + "\n" for k, (x, y) in enumerate(points))


def savetxt(**options):
    np.savetxt(text := io.StringIO(), SHAPE, **options)
    return text.getvalue()


SAVED = {
    "ImageJ, XY coordinates": lines("{x:.4f}\t{y:.4f}"),
    "ImageJ, results": lines("{n},0,8{k},{x},{y},9,9", " ,Area,Mean,X,Y,XM,YM\n"),
    "ImageJ, results with a label": lines("{n}\tcell.tif\t{x}\t{y}\t1", " \tLabel\tX\tY\tSlice\n"),
    "napari": lines("0,polygon,{k},{y},{x}", "index,shape-type,vertex-index,axis-0,axis-1\n"),
    "napari, a stack": lines("0,polygon,{k},7.0,{y},{x}", "index,shape-type,vertex-index,axis-0,axis-1,axis-2\n"),
    "QuPath, points": lines("{x}\t{y}\tTumor\t\t-3670016", "x\ty\tclass\tname\tcolor\n"),
    "QuPath, measurements": lines("a b.tif\t{x}\t{y}", "Image\tCentroid X µm\tCentroid Y µm\n"),
    "Xenium": lines('"abc-1",{x},{y}', '"cell_id","vertex_x","vertex_y"\n'),
    "scikit-image": lines("{y},{x}", "row,col\n"),
    "MATLAB, writematrix": lines("{x:g},{y:g}"),
    "MATLAB, save -ascii": lines("   {x:.7e}   {y:.7e}"),
    "MATLAB, writetable": lines("{x:g},{y:g}", "Var1,Var2\n"),
    "MATLAB, two rows": "\n".join(",".join(map(str, row)) for row in SHAPE.T),
    "MATLAB, a comment": lines("{x} {y}", "% x y\n"),
    "NumPy": savetxt(),
    "NumPy, a header": savetxt(header="outline of cell 3, x and y in um\nx y"),
    "NumPy, a header with commas": savetxt(header="x (um), y (um)"),
    "NumPy, commas": savetxt(header="x,y", delimiter=","),
    "NumPy, y first": lines("{y} {x}", "# y x\n"),
    "pandas": FRAME.to_csv(),
    "pandas, saved twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(sep="\t"),
    "pandas, no names": pd.DataFrame(SHAPE).to_csv(),
    "pandas, no names or index": pd.DataFrame(SHAPE).to_csv(index=False),
    "R, write.csv": lines('"{n}",{x:g},{y:g}', '"","x","y"\n'),
    "R, a matrix": lines('"{n}",{x:g},{y:g}', '"","V1","V2"\n'),
    "R, write.table": lines('"{n}" {x:g} {y:g}', '"x" "y"\n'),
    "R, write.table of a matrix": lines('"{n}" {x:g} {y:g}', '"V1" "V2"\n'),
    "R, mangled units": lines("{x},{y}", '"X..µm.","Y..µm."\n'),
    "Excel, decimal commas": lines("{x};{y}", "X [µm];Y [µm]\n").replace(".", ","),
    "Excel, decimal commas and no header": lines("{x:g};{y:g}").replace(".", ","),
    "a row of units": lines("{x},{y}", "x,y\nµm,µm\n"),
    "an id that numbers the rows": lines("p{n},{x},{y}", "id,x,y\n"),
    "a flat z": lines("{x},{y},3", "x,y,z\n"),
}


def domain_from(folder, text, encoding="utf-8", **keys):
    (folder / "shape.txt").write_bytes(text.encode(encoding))
    return Problem(domain={"file": folder / "shape.txt"} | keys, start={"uniform": "domain"}).domain


def traps_from(folder, text, domain=ROOM, **keys):
    (folder / "shapes.csv").write_text(text)
    return Problem(domain=domain, traps=[{"file": folder / "shapes.csv"} | RATES | keys], start={"uniform": "bulk"})


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("program", SAVED)
def test_an_outline_as_it_is_saved(tmp_path, program, encoding):
    assert np.array_equal(domain_from(tmp_path, SAVED[program], encoding).vertices, SHAPE)


@pytest.mark.parametrize(
    "code_page", [*(f"cp{n}" for n in (*range(1250, 1259), 932, 936, 949, 950, 850, 437)), "mac_roman"]
)
@pytest.mark.parametrize("head", ["X (µm);Y (µm)", "Centroid X µm;Centroid Y µm"])
def test_units_in_any_code_page(tmp_path, code_page, head):
    head = head.replace("µ", "μ") if code_page in ("cp932", "cp936", "cp949", "cp950") else head
    assert np.array_equal(domain_from(tmp_path, lines("{x};{y}", head + "\n"), code_page).vertices, SHAPE)


def test_a_workbook(tmp_path):
    def read():
        return Problem(domain={"file": tmp_path / "book.xlsx"}, start=[1, 1]).domain.vertices

    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame([["traced on Monday"]]).to_excel(book, sheet_name="notes", header=False, index=False)
        FRAME.to_excel(book, sheet_name="cell", startrow=2, startcol=1)
    assert np.array_equal(read(), SHAPE)
    with pd.ExcelWriter(tmp_path / "book.xlsx", mode="a") as book:
        FRAME.to_excel(book, sheet_name="again")
    with pytest.raises(InputError, match="could be sheet 'cell' or sheet 'again'"):
        read()
    far = openpyxl.Workbook()
    far.active["A1"], far.active["XFD1000000"] = 1, 1
    far.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="beyond the limit"):
        read()
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("readme", "no workbook")
    with pytest.raises(InputError, match="not a workbook"):
        read()


@pytest.mark.parametrize("source", [SHAPE, SHAPE.tolist(), FRAME, pd.DataFrame(SHAPE), shapely.Polygon(SHAPE)])
def test_python_objects_stand_for_files(source):
    problem = Problem(domain={"file": source, "scale": 2}, start=[1, 1])
    assert problem == Problem(domain=polygon(2 * SHAPE), start=[1, 1]) == Problem(**problem.as_dict())


def both(row, head="", between=""):
    return lines(row.replace("@", "7"), head) + between + lines(row.replace("@", "3"), "", OTHER)


TWO = {
    "id": both("@,{x},{y}", "id,x,y\n"),
    "label and vertex": both("{k},{x},{y},@", "vertex,x,y,Label\n"),
    "napari": both("@,polygon,{k},{y},{x}", "index,shape-type,vertex-index,axis-0,axis-1\n"),
    "pandas, concatenated": both("{k},{x},{y}", ",x,y\n"),
    "slices": both("{x},{y},@", "x,y,z\n"),
    "MATLAB, NaN between": both("{x},{y}", between="NaN,NaN\n"),
}


@pytest.mark.parametrize("how", TWO)
def test_two_outlines_are_never_joined(tmp_path, how):
    assert [t.vertices for t in traps_from(tmp_path, TWO[how]).traps] == [tuple(map(tuple, s)) for s in (SHAPE, OTHER)]
    with pytest.raises(InputError, match="holds 2 shapes, with the ids '[70]', '[31]'.*select"):
        domain_from(tmp_path, TWO[how])


def test_select_and_scale(tmp_path):
    assert np.array_equal(domain_from(tmp_path, TWO["id"], select="3", scale=0.5).vertices, OTHER / 2)
    assert len(traps_from(tmp_path, TWO["id"], select=[3, 7]).traps) == 2
    with pytest.raises(InputError, match="select: .* has no shape '4'; its ids are '7', '3'"):
        domain_from(tmp_path, TWO["id"], select=4)


def test_an_entry_stands_for_its_shapes_and_a_column_overrides_its_keys(tmp_path):
    text = "cell_id,X,Y,diameter,permeability,Area\n1,2,0,1,9,0.8\n2,-2,4,2,,3.1\n3,0,-4,1,1,0.8\n"
    problem = traps_from(tmp_path, text, scale=0.5, select=[1, 2], bias=0.25, shape="circle")
    expected = [trap([1, 0], 0.25, 9, 5, 0.25), trap([-1, 2], 0.5, 2, 5, 0.25)]
    assert problem == Problem(domain=ROOM, traps=expected, start={"uniform": "bulk"})
    assert "ignored the unknown column 'Area'" in snobm.solve(problem).warnings[0]


def test_shape_settles_a_table_with_no_header(tmp_path):
    assert traps_from(tmp_path, "1,2,0.5\n3,4,0.25\n", shape="disk").traps[1].radius == 0.25
    assert traps_from(tmp_path, "0,0.5,0,0.25\n", BALL, shape="sphere").traps[0].center == (0, 0.5, 0)
    assert traps_from(tmp_path, "1,2\n3,4.5\n", radius=0.1).traps[1].center == (3, 4.5)
    assert np.array_equal(domain_from(tmp_path, FRAME.to_csv(header=False), shape="polygon").vertices, SHAPE)


def test_a_reactivity_for_each_side_and_naparis_ellipse(tmp_path):
    assert domain_from(tmp_path, lines("{x},{y},{k}", "x,y,reactivity\n")).reactivity == (0, 1, 2, 3, 4, 5)
    text = lines(
        "0,ellipse,{k},{y},{x}", "index,shape-type,vertex-index,axis-0,axis-1\n", [[0, 0], [4, 0], [4, 2], [0, 2]]
    )
    assert (domain_from(tmp_path, text).semi_axes, domain_from(tmp_path, text).center) == ((2, 1), (2, 1))


@pytest.mark.parametrize(
    "text, message",
    [
        (lines("{n},{x},{y}"), "could be x,y,radius of disks or id,x,y of an outline; add a header, or give `shape`"),
        ("0,1\n0,0\n4,0\n4,4\n", "line 1: 0,1 is ambiguous: it is a point, or pandas' names"),
        (both("{x},{y},@", "x,y,nucleus\n"), "'nucleus' is ambiguous: it may part several outlines.*Rename it to id"),
        (both("{k},{x},{y}", "id,x,y\n"), "the ids are ambiguous"),
        (lines("{x},{y},{k}", "x,y,z\n"), "z varies along an outline"),
        (lines("{x},{y}", "lat,lon\n"), "line 1: found no columns x and y among lat, lon"),
        (lines("{x},{y}").replace("0.5", "O.5", 1), "line 1: found no columns"),
        (lines("{x},{y}").replace("2.5", "2.5.1", 1), "line 3: x must be a number"),
        (lines("0,path,{k},{y},{x}", "index,shape-type,vertex-index,axis-0,axis-1\n"), "not a closed outline"),
        ("x,y\n0,0\n1,1\n", "needs 3 vertices"),
        ("", "found neither a header"),
        ("x,y\n" + "1,1\n" * 2_000_001, "more rows than the limit of 2,000,000"),
    ],
    ids=range(12),
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        domain_from(tmp_path, text)


def test_a_blank_row_within_an_outline_is_not_passed_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="read across the blank"):
        domain = domain_from(tmp_path, lines("{x},{y}", "x,y\n", SHAPE[:3]) + "\n" + lines("{x},{y}", "", SHAPE[3:]))
    assert np.array_equal(domain.vertices, SHAPE)


BOX = [[0, 0], [3, 0], [3, 2], [0, 2]]


@pytest.mark.parametrize(
    "vertices",
    [
        [[0, 0], [3, 0], [4, 1], [3, 0], [3, 2], [0, 2]],
        [[0, 0], [5, 0], [3, 0], [3, 2], [0, 2]],
        [[0, 0], [3, 0], [2, 1], [2, 1.5], [2, 1], [3, 0], [3, 2], [0, 2]],
        [[-1, -1], [0, 0], [3, 0], [3, 2], [0, 2], [0, 0], [-1, -1]],
    ],
)
def test_a_spur_is_removed(vertices):
    with pytest.warns(UserWarning, match="spur of no width"):
        problem = Problem(domain=polygon(vertices), start=[1, 1])
    assert problem == Problem(domain=polygon(BOX), start=[1, 1])


def test_the_sides_of_a_mended_outline_keep_their_reactivity():
    spurred = polygon([[0, 0], [3, 0], [4, 1], [3, 0], [3, 2], [0, 2]], reactivity=[1, 8, 9, 2, 3, 4])
    assert Problem(domain=spurred, start=[1, 1]).domain.reactivity == (1, 2, 3, 4)


@pytest.mark.parametrize(
    "vertices, area, length",
    [
        ([[0, 0], [1, 0], [1, 1], [3, 1], [3, 2], [1, 2], [1, 1], [0, 1]], 3, 10),
        ([[0, 0], [8, 0], [8, 3], [4, 0], [0, 3]], 12, 24),
    ],
)
def test_a_pinch_is_opened_and_both_lobes_are_kept(vertices, area, length):
    problem = Problem(domain=polygon(vertices, reactivity=1), start={"uniform": "wall"})
    result = snobm.simulate(problem, paths=4e4, seed=1)
    assert abs(result.mfpt.value - area / length) < 4.5 * result.mfpt.stderr and "pinch" in result.warnings[0]
    assert Problem(**problem.as_dict()) == problem


def test_a_crossing_at_a_vertex_is_no_pinch():
    with pytest.raises(InputError, match="crosses or touches itself"):
        Problem(domain=polygon([[0, 0], [1, 1], [2, 3], [2, 0], [1, 1], [0, 2]]), start=[0.1, 1])
