"""Label images, ImageJ's ROIs and GeoJSON, and the holes that they bring."""

import io
import json
import struct
import zipfile
import zlib

import numpy as np
import pytest
import shapely
import tifffile
from harness import LIMIT, SEED, scores, seeded, worst_score
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from roifile import ROI_TYPE, ImagejRoi
from scipy import ndimage

import snobm
from snobm import InputError, Problem
from snobm.geometry import arrange
from snobm.io.tracing import pieces_of, traced
from snobm.validation.meshes import cell_in_pixels

ROOM = {"shape": "box", "lower": [0, 0], "upper": [40, 30]}
Y, X = np.indices((30, 40)) + 0.5
# Two cells that touch, of which the first holds a nucleus and the second is cut by the edge; and a second piece of it.
LABELS = np.select(
    [np.hypot(X - 12, Y - 14) < 4, np.hypot(X - 12, Y - 14) < 10, np.hypot(X - 30, Y - 20) < 11, (X > 34) & (Y < 4)],
    [7, 1, 3, 3],
).astype(np.uint8)


def read(source, domain=ROOM, **keys):
    return Problem(domain=domain, traps=[{"file": source, "permeability": 1} | keys])


def paletted(file):
    image = Image.fromarray(LABELS)
    image.putpalette([0, 0, 0, 26, 44, 253] + [9] * 18)
    image.save(file)


SAVERS = {
    "8.png": lambda file: Image.fromarray(LABELS).save(file),
    "16.png": lambda file: Image.fromarray(LABELS.astype(np.uint16)).save(file),
    "palette.png": paletted,
    "palette.tif": paletted,
    "lzw.tif": lambda file: Image.fromarray(LABELS).save(file, compression="tiff_lzw"),
    "imagej.tif": lambda file: tifffile.imwrite(file, LABELS.astype("f4")[None], imagej=True),
    "big-endian.TIFF": lambda file: tifffile.imwrite(file, LABELS.astype("i4"), byteorder=">", compression="zlib"),
    "labels.npy": lambda file: np.save(file, np.asfortranarray(LABELS, np.int64)),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_format_gives_the_same_problem(name, tmp_path):
    SAVERS[name](tmp_path / name)
    assert read(tmp_path / name) == read(LABELS)


def test_pieces_come_in_order_and_nest_and_touch():
    problem = read(LABELS, smooth=False)
    assert [trap.name for trap in problem.traps] == ["1", "3", "3", "7"]
    assert problem.traps[1].vertices == ((34, 0), (40, 0), (40, 4), (34, 4))
    assert problem.shapes[1].volume == np.isin(LABELS, [1, 7]).sum()
    assert problem.nesting.parent == [-1, 0, 0, 0, 1] and problem.nesting.partners[1] == {3}
    assert Problem(**json.loads(json.dumps(problem.as_dict()))) == problem


def test_cells_that_touch_share_one_curve_with_both_membranes():
    arrangement = arrange(read(LABELS).changed(start=(1, 1)))
    (shared,) = [face for face in arrangement.faces if {side.region for side in face.sides} == {1, 3}]
    free = next(face for face in arrangement.faces if [side.region for side in face.sides] == [1, 0])
    assert shared.sides[0].permeance == pytest.approx(free.sides[0].permeance / 2)


def test_a_smoothed_outline_stays_on_the_edge():
    assert read(LABELS, scale=0.5).shapes[3].bounds[1].tolist() == [20, 15]


def test_colours_come_in_the_order_of_their_codes_and_can_be_selected(tmp_path):
    colours = np.zeros((8, 3), np.uint8)
    colours[[1, 3, 7]] = [[26, 44, 253], [0, 200, 0], [199, 74, 249]]
    Image.fromarray(colours[LABELS]).convert("RGBA").save(file := tmp_path / "flat.png")
    paletted(other := tmp_path / "palette.png")
    assert [trap.name for trap in read(file).traps] == ["#00c800", "#00c800", "#1a2cfd", "#c74af9"]
    assert read(file, select="#1A2CFD").shapes == read(other, select="#1a2cfd").shapes == read(LABELS, select=1).shapes


@seeded(40)
@given(st.integers(0, 10**6), st.integers(2, 5), st.floats(0.3, 2))
def test_any_image_is_traced_into_polygons_that_fit_together(seed, values, blur):
    noise = np.random.default_rng(seed).random((values, 30, 30))
    pieces, _, areas = pieces_of(ndimage.gaussian_filter(noise, (0, blur, blur)).argmax(axis=0))
    for smooth in (True, False):
        polygons = np.array([shapely.Polygon(rings[0], rings[1:]) for rings in traced(pieces, smooth)])
        assert shapely.is_valid(polygons).all() and shapely.coverage_is_valid(polygons)
    assert shapely.area(polygons) == pytest.approx(areas, rel=2e-3)


@pytest.mark.parametrize("radius", [14, 40, 100])
def test_a_smoothed_disk_has_its_area_and_length(radius):
    y, x = np.indices((210, 210)) + 0.5
    shape = Problem(domain={"file": (mask := np.hypot(x - 105.3, y - 104.9) < radius)}).shapes[0]
    assert shape.volume == pytest.approx(mask.sum(), rel=2e-3)
    assert shape.surface == pytest.approx(2 * np.sqrt(np.pi * mask.sum()), rel=8e-3)


@pytest.mark.long
def test_a_cell_in_pixels_is_within_one_per_cent_of_the_round_one_and_a_staircase_is_not():
    for smooth in (True, False):
        drawn, exact = cell_in_pixels(smooth)
        mean, truth = snobm.simulate(drawn, paths=4e4 if smooth else 4e3, seed=SEED).mfpt, snobm.solve(exact).mfpt.value
        assert (abs(mean.value - truth) < 0.01 * truth + LIMIT * mean.stderr) == smooth


def square(low, high):
    return shapely.box(low, low, high, high)


RING = square(4, 26).difference(square(10, 20))


@pytest.mark.long
def test_an_empty_hole_belongs_to_the_region_around():
    domain = ROOM | {"absorption_rate": 0.02}
    traps = [{"file": RING, "permeability": 0.2, "absorption_rate": 0.1}, {"file": square(12, 15), "reactivity": 1}]
    problem = Problem(domain=domain, traps=traps, start=[17, 17])
    assert problem.nesting.parent == [-1, 0, 0] and problem.start_bodies == (0,)
    assert worst_score(problem, 3e4, "fem") < LIMIT


@pytest.mark.slow
def test_a_hole_in_the_domain_is_part_of_its_wall():
    problem = Problem(domain={"file": RING, "reactivity": 0.5}, start={"uniform": "wall"})
    truth = snobm.solve(problem)
    assert truth.mfpt.value == pytest.approx((22**2 - 10**2) / (0.5 * 4 * (22 + 10)))
    assert abs(scores(snobm.simulate(problem, paths=1e5, seed=SEED), truth)).max() < LIMIT


def test_traps_that_fill_a_hole_nest_and_those_that_leave_a_gap_do_not():
    halves = [shapely.box(10, 10, 15, 20), shapely.box(15, 10, 20, 20)]
    assert read(shapely.GeometryCollection([RING, *halves])).nesting.parent == [-1, 0, 1, 1]
    assert read(shapely.GeometryCollection([RING, halves[0]])).nesting.parent == [-1, 0, 0]
    assert read(LABELS, {"file": LABELS, "select": 1}, select=7).domain.holes is None


def roi(name, kind, points):
    made = ImagejRoi.frompoints(np.array(points), name=name)
    made.roitype = kind
    return made


def test_rois_are_read_by_kind_and_name(tmp_path):
    rois = [
        roi("soma", ROI_TYPE.POLYGON, [[1.5, 1], [9, 2], [5, 8.25]]),
        ImagejRoi(roitype=ROI_TYPE.OVAL, name="oval", left=10, top=10, right=20, bottom=14),
        ImagejRoi(roitype=ROI_TYPE.RECT, name="0012-0034", left=22, top=2, right=30, bottom=5),
        roi("ruler", ROI_TYPE.POLYLINE, [[0, 0], [5, 5], [9, 5]]),
    ]
    with zipfile.ZipFile(file := tmp_path / "RoiSet.zip", "w") as archive:
        for each in rois:
            archive.writestr(f"{each.name}.roi", each.tobytes())
        archive.writestr("__MACOSX/._soma.roi", b"\0\5")
    with pytest.warns(UserWarning, match="left out 1 ROIs .* 'ruler'"):
        soma, oval, rectangle = read(file).traps
    assert (soma.name, soma.vertices) == ("soma", ((1.5, 1), (9, 2), (5, 8.25)))
    assert (oval.center, oval.semi_axes, rectangle.geometry.volume) == ((15, 12), (5, 2), 24)
    rois[0].tofile(single := tmp_path / "soma.roi")
    assert read(single, select="soma").traps == (soma,)


def test_traced_rois_are_smoothed_as_the_image_would_be(tmp_path):
    labels = np.pad(np.where(LABELS == 7, 1, LABELS)[4:], [(4, 3), (0, 3)])
    room = ROOM | {"upper": [50, 40]}
    with zipfile.ZipFile(file := tmp_path / "RoiSet.zip", "w") as archive:
        for trap in read(labels, room, smooth=False).traps:
            archive.writestr(
                f"{trap.name}.roi", roi(trap.name, ROI_TYPE.TRACED, np.array(trap.vertices, int)).tobytes()
            )
    assert read(file, room, smooth=False) == read(labels, room, smooth=False)
    found, expected = (read(source, room) for source in (file, labels))
    assert found.nesting.partners == expected.nesting.partners
    assert [shape.surface for shape in found.shapes] == pytest.approx(
        [shape.surface for shape in expected.shapes], 5e-3
    )


def test_geojson_from_qupath(tmp_path):
    cell = {"objectType": "cell", "name": "A", "classification": {"name": "Tumor"}}
    features = [
        {"id": "e1", "geometry": square(1, 3), "nucleusGeometry": square(1.5, 2.5), "properties": cell},
        {"id": "e2", "geometry": shapely.MultiPolygon([RING, square(27, 29)]), "properties": None},
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, default=shapely.geometry.mapping)
    (file := tmp_path / "cells.geojson").write_text(text, "utf-8-sig")
    assert [(trap.name, trap.geometry.volume) for trap in read(file).traps] == [
        ("A", 4), ("A nucleus", 1), (None, 384), (None, 4),
    ]  # fmt: skip
    assert [len(read(file, select=wanted).traps) for wanted in ("Tumor", "nucleus", "e2", "A")] == [1, 1, 2, 2]


def huge_png(file):
    header = b"IHDR" + struct.pack(">IIBBBBB", 12_000, 12_000, 8, 0, 0, 0, 0)
    chunks = [
        struct.pack(">I", len(part) - 4) + part + struct.pack(">I", zlib.crc32(part)) for part in (header, b"IDAT")
    ]
    file.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(chunks))


def huge_zip(file):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("a.roi", b"Iout")
        archive.infolist()[0].file_size = 2 * 10**9
    file.write_bytes(packed.getvalue())


NOISE = (255 * ndimage.gaussian_filter(np.random.default_rng(0).random((80, 80)), 1)).astype(np.uint8)
REFUSED = {
    "photo.png": (lambda file: Image.fromarray(NOISE).save(file), "looks like a photograph"),
    "photo.jpg": (lambda file: Image.fromarray(LABELS).save(file), "looks like a photograph"),
    "chances.tif": (lambda file: tifffile.imwrite(file, LABELS / 9), "not whole numbers"),
    "stack.tif": (lambda file: tifffile.imwrite(file, np.stack([LABELS] * 5)), "is a stack of 5"),
    "pages.tif": (lambda file: [tifffile.imwrite(file, LABELS, append=True) for _ in "12"], "is a stack of 2"),
    "stack.npy": (lambda file: np.save(file, np.stack([LABELS] * 3)), "is a stack of 3"),
    "seg.npy": (lambda file: np.save(file, {"masks": LABELS}), "pickled"),
    "empty.png": (lambda file: Image.fromarray(0 * LABELS).save(file), "has no shape"),
    "broken.tif": (lambda file: file.write_bytes(b"II*\0\x08\0\0\0\xff"), "is damaged"),
    "huge.png": (huge_png, "144,000,000 pixels; the limit"),
    "huge.zip": (huge_zip, "unpacks to more than the limit"),
    "broken.roi": (lambda file: file.write_bytes(b"Iout\0"), "is not an ImageJ ROI"),
    "other.json": (lambda file: file.write_text('{"cells": 3}'), "is not GeoJSON"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_other_files_are_refused_as_what_they_are(name, tmp_path):
    REFUSED[name][0](tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*{REFUSED[name][1]}"):
        read(tmp_path / name)
