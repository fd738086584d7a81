"""Images, ROIs and lists of outlines, as the programs of the field save them."""

import json
import subprocess
import sys
import zipfile

import imagecodecs
import numpy as np
import pandas as pd
import pytest
import shapely
import tifffile
from PIL import Image
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from snobm import InputError, Problem

ROOM = {"shape": "box", "lower": [0, 0], "upper": [40, 130]}
Y, X = np.indices((30, 40)) + 0.5
MASK = np.hypot(X - 12, Y - 14) < 9
LABELS = np.select([np.hypot(X - 12, Y - 14) < 4, MASK], [2, 513]).astype(np.int16)


def read(source, **keys):
    return Problem(domain=ROOM, traps=[{"file": source, "permeability": 1} | keys])


@pytest.mark.parametrize("compression", [None, "lzw", "packbits", "zstd"])
@pytest.mark.parametrize(
    "keys", [{"photometric": "miniswhite"}, {"byteorder": ">"}, {"extratags": [(274, "H", 1, 3)]}], ids=str
)
def test_a_tiff_gives_its_stored_values(compression, keys, tmp_path):
    tifffile.imwrite(file := tmp_path / "labels.tif", LABELS, compression=compression, **keys)
    assert read(file) == read(LABELS)


@pytest.mark.parametrize("marked", [0, 1])
def test_a_thumbnail_is_passed_over(marked, tmp_path):
    with tifffile.TiffWriter(file := tmp_path / "labels.tif") as tiff:
        tiff.write(LABELS[::3, ::3], subfiletype=marked, metadata=None)
        tiff.write(LABELS, metadata=None)
    assert read(file) == read(LABELS)


OBLONG = {
    "plain.tif": lambda file: tifffile.imwrite(file, LABELS, resolution=(400, 100)),
    "sizes.ome.tif": lambda file: tifffile.imwrite(file, LABELS, metadata={"PhysicalSizeX": 0.5, "PhysicalSizeY": 2}),
    "sizes.png": lambda file: Image.fromarray(LABELS.astype("u2")).save(file, dpi=(1016, 254)),
}


@pytest.mark.parametrize("name", OBLONG)
def test_oblong_pixels_keep_their_proportions(name, tmp_path):
    OBLONG[name](tmp_path / name)
    with pytest.warns(match="4 times as high as wide"):
        found = read(tmp_path / name, scale=0.5, smooth=False)
    assert found.shapes == read(LABELS.repeat(4, axis=0), scale=0.5, smooth=False).shapes


def with_palette(file):
    image = Image.fromarray((~MASK).astype(np.uint8))
    image.putpalette([0, 0, 0, 200, 30, 30])
    image.save(file, transparency=1)


def channels(*parts, kind="u1"):
    return np.stack(np.broadcast_arrays(*parts), axis=-1).astype(kind)


CLEAR = {
    "a palette": with_palette,
    "a key grey": lambda file: Image.fromarray(np.where(MASK, 0, 9).astype("u1")).save(file, transparency=9),
    "a key colour": lambda file: Image.fromarray(channels(200, ~MASK, 3)).save(file, transparency=(200, 1, 3)),
    "black on alpha": lambda file: Image.fromarray(channels(255 * ~MASK, 0, 0, 255 * MASK)).save(file),
    "16 bits": lambda file: imagecodecs.imwrite(file, channels(3, 65535 * MASK, kind="u2")),
}


@pytest.mark.parametrize("name", CLEAR)
def test_what_is_transparent_is_no_shape_and_the_rest_is(name, tmp_path):
    CLEAR[name](file := tmp_path / "mask.png")
    assert read(file).shapes == read(MASK).shapes


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_no_bit_of_a_colour_is_dropped(suffix, tmp_path):
    save = imagecodecs.imwrite if suffix == ".png" else tifffile.imwrite
    save(file := tmp_path / f"deep{suffix}", channels(0, 0, np.where(LABELS == 513, 3, LABELS), kind="u2"))
    assert read(file).shapes == read(LABELS).shapes and read(file).traps[0].name == "#000000000002"
    save(file, channels(65535 * MASK, 0, 0, kind="u2"))
    assert read(file, select="#ff0000").shapes == read(MASK).shapes


COVER = np.clip(9.5 - np.hypot(X - 12, Y - 14), 0, 1)
SOFT = {
    "grey": (255 * COVER).round().astype("u1"),
    "floats": COVER,
    "colour": channels(*(np.round(level * COVER) for level in (250, 120, 0))),
    "alpha": channels(10, 20, 30, (255 * COVER).round()),
}


@pytest.mark.parametrize("name", SOFT)
def test_an_anti_aliased_rim_is_cut_at_half_height(name):
    with pytest.warns(match="anti-aliased"):
        assert read(SOFT[name]).shapes == read(MASK).shapes


def test_thin_labels_stay_labels():
    rings = np.digitize(-np.hypot(X - 12, Y - 14), [-10, -8.5, -7]).astype("u1")
    assert {trap.name for trap in read(rings).traps} == {"1", "2", "3"}
    specks = MASK * 255
    specks[2, 30], specks[5, 35] = 50, 100
    assert [trap.name for trap in read(specks).traps] == ["50", "100", "255"]


def roi_set(folder, *rois):
    with zipfile.ZipFile(file := folder / "RoiSet.zip", "w") as archive:
        for k, roi in enumerate(rois):
            archive.writestr(f"{k}.roi", roi.tobytes())
    return file


def rectangle(low=4, high=20, **keys):
    return ImagejRoi(**{"roitype": ROI_TYPE.RECT, "left": low, "top": low, "right": high, "bottom": high} | keys)


def test_a_spline_fit_is_the_spline(tmp_path):
    """Through the corners of a diamond of radius 1, the periodic cubic spline encloses 61/20."""
    roi = ImagejRoi.frompoints(np.array([[30, 20], [20, 30], [10, 20], [20, 10]]))
    roi.roitype, roi.options = ROI_TYPE.POLYGON, ROI_OPTIONS.SPLINE_FIT
    assert read(roi_set(tmp_path, roi)).shapes[1].volume == pytest.approx(100 * 61 / 20, rel=1e-3)


@pytest.mark.parametrize("diameter, radii", [(6, (3, 3)), (20, (10, 5)), (99, (16, 5))])
def test_a_rounded_rectangle_has_imagejs_corners(diameter, radii, tmp_path):
    shape = read(roi_set(tmp_path, rectangle(right=36, bottom=14, rounded_rect_arc_size=diameter))).shapes[1]
    assert shape.volume == pytest.approx(320 - (4 - np.pi) * np.prod(radii), rel=1e-3)


def test_text_is_left_out(tmp_path):
    text = rectangle(22, 30, subtype=ROI_SUBTYPE.TEXT, text="cell", text_name="Serif", text_size=12)
    with pytest.warns(match="left out 1 ROIs .* text"):
        assert len(read(roi_set(tmp_path, rectangle(), text)).traps) == 1


@pytest.mark.parametrize("key, name", [("position", "slice=2"), ("z_position", "z=2"), ("t_position", "t=2")])
def test_several_planes_are_refused_unless_one_is_selected(key, name, tmp_path):
    file = roi_set(tmp_path, rectangle(**{key: 1}), rectangle(8, 12, **{key: 2}))
    with pytest.raises(InputError, match=f"2 planes or frames, .*'{name}'"):
        read(file)
    assert [shape.volume for shape in read(file, select=name).shapes[1:]] == [16]


def test_channels_are_one_plane_and_so_are_the_slices_of_cells_that_are_apart(tmp_path):
    assert len(read(roi_set(tmp_path, rectangle(c_position=1), rectangle(8, 12, c_position=2))).traps) == 2
    with pytest.warns(match="They are apart"):
        assert len(read(roi_set(tmp_path, rectangle(position=4), rectangle(22, 30, position=9))).traps) == 2
    with pytest.raises(InputError, match="2 planes"):
        read(roi_set(tmp_path, rectangle(z_position=4), rectangle(22, 30, z_position=9)))


def geojson(folder, *geometries):
    (file := folder / "cells.geojson").write_text(json.dumps([{"geometry": each} for each in geometries]))
    return file


def test_geojson_has_planes_and_is_smoothed_on_request(tmp_path):
    steps = shapely.geometry.mapping(read(MASK, smooth=False).shapes[1].region)
    with pytest.raises(InputError, match="2 planes"):
        read(geojson(tmp_path, steps, steps | {"plane": {"c": -1, "z": 1, "t": 0}}))
    lengths = [read(geojson(tmp_path, steps), **keys).shapes[1].surface for keys in ({}, {"smooth": True})]
    assert lengths == pytest.approx([72, read(MASK).shapes[1].surface], rel=5e-3)
    with pytest.warns(match="are not smoothed"):
        read(geojson(tmp_path, shapely.geometry.mapping(shapely.box(1.5, 1, 4, 4))), smooth=True)


@pytest.mark.parametrize(
    "name, text, areas",
    [
        ("a_cp_outlines.txt", "1,1,5,1,5,5,1,5\n10,10,12,10,12,13,10,13\n", [16, 6]),
        ("b_cp_outlines.txt", "1,1,5,1,5,5\r\n", [8]),
        ("renamed.txt", "1,1,5,1,5,5,1,5\n\n10,10,12,10,12,13\n", [16, 3]),
    ],
)
def test_cellposes_outlines(name, text, areas, tmp_path):
    (tmp_path / name).write_text(text)
    assert [shape.volume for shape in read(tmp_path / name).shapes[1:]] == areas


@pytest.mark.parametrize(
    "text",
    [
        "Area,Centroid_1,Centroid_2,EquivDiameter\n1,7,21,4\n1,31,9,6\n",
        "centroid-0,centroid-1,equivalent_diameter\n21,7,4\n9,31,6\n",
        "LABEL,ID,POSITION_X,POSITION_Y,POSITION_Z,RADIUS\nLabel,Spot ID,X,Y,Z,Radius\nLabel,Spot ID,X,Y,Z,R\n"
        ",,(pixel),(pixel),(pixel),(pixel)\nID7,7,7,21,0.0,2\nID9,9,31,9,0.0,3\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*unknown column")
def test_spots_from_matlab_scikit_image_and_trackmate(text, tmp_path):
    (file := tmp_path / "spots.csv").write_text(text)
    assert [(trap.center, trap.radius) for trap in read(file).traps] == [((7, 21), 2), ((31, 9), 3)]


def test_a_row_of_nan_in_a_frame_parts_outlines():
    rows = [[1, 1], [5, 1], [5, 5], [np.nan, np.nan], [10, 10], [12, 10], [12, 13]]
    assert [shape.volume for shape in read(pd.DataFrame(rows, columns=["x", "y"])).shapes[1:]] == [8, 3]


WITHOUT_CODECS = """
import sys, numpy, snobm
sys.modules["imagecodecs"] = None
for name in sys.argv[1:]:
    try:
        print(snobm.Problem(domain={"file": name, "select": 300}).domain.geometry.digest)
    except snobm.InputError as error:
        print(error)
"""


@pytest.mark.long
def test_without_the_extra_common_images_are_read_and_others_name_it(tmp_path):
    labels, files = np.pad(np.full((5, 8), 300, np.uint16), [(1, 3), (2, 1)]), []
    for keys in [{}, {"photometric": "miniswhite"}, {"byteorder": ">"}, {"extratags": [(274, "H", 1, 3)]}]:
        files.append(tmp_path / f"{len(files)}.tif")
        tifffile.imwrite(files[-1], labels, compression="lzw", **keys)
    (tmp_path / "grey.png").write_bytes(imagecodecs.png_encode(labels))
    (tmp_path / "deep.png").write_bytes(imagecodecs.png_encode(np.dstack([labels] * 3)))
    tifffile.imwrite(tmp_path / "floats.tif", labels.astype(float), compression="lzw")
    tifffile.imwrite(tmp_path / "stack.tif", np.array([labels, labels, 0 * labels] * 2), compression="lzw")
    files += [tmp_path / name for name in ("grey.png", "stack.tif", "deep.png", "floats.tif")]
    *flat, volume, deep, floats = subprocess.check_output(
        [sys.executable, "-c", WITHOUT_CODECS, *files], text=True
    ).splitlines()
    assert set(flat) == {Problem(domain={"file": labels, "select": 300}).domain.geometry.digest}
    assert "holds 2 shapes" in volume
    assert "snobm[images]" in deep and "snobm[images]" in floats
