"""Label volumes: their files, their surfaces, and how their labels nest, touch, are cut and wrap."""

import gzip
import io

import nibabel
import numpy as np
import pytest
import tifffile
from harness import seeded
from hypothesis import given
from hypothesis import strategies as st
from problems import box, distances, packed_cells, voxel_ball
from scipy import ndimage

import snobm
from snobm import InputError, Problem
from snobm.model import meshes

pytestmark = pytest.mark.filterwarnings("ignore::snobm.errors.InputWarning")

LABELS = np.zeros((10, 12, 16), np.uint8)
LABELS[2:9, 1:8, 8:15], LABELS[:7, 3:10, :8] = 3, 7
SIDES = [0.1, 0.2, 0.5]


def tissue(source, upper=(16, 12, 10), periodic=False, **keys):
    units = {"units": keys.pop("units")} if "units" in keys else {}
    return Problem(domain=box(upper, periodic=periodic), traps=[{"file": source, "permeability": 1} | keys], **units)


def regions(*arguments, **keys):
    return snobm.describe(tissue(*arguments, **keys)).regions


def nifti(path, labels=LABELS, kind=nibabel.Nifti1Image):
    turned = np.array([[0, -SIDES[1], 0, 5], [SIDES[0], 0, 0, 6], [0, 0, SIDES[2], 7], [0, 0, 0, 1]])
    image = kind(labels.T, turned)
    image.header.set_xyzt_units("micron")
    nibabel.save(image, path)


def page_by_page(path):
    with tifffile.TiffWriter(path) as writer:
        for plane in LABELS:
            writer.write(plane)


IMAGEJ = {"imagej": True, "resolution": (10, 5), "metadata": {"axes": "ZYX", "spacing": 0.5, "unit": "micron"}}
OME = {"axes": "ZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 500, "PhysicalSizeZUnit": "nm"}
SIZED = {
    "imagej.tif": lambda path: tifffile.imwrite(path, LABELS, **IMAGEJ),
    "cells.ome.tif": lambda path: tifffile.imwrite(path, LABELS, metadata=OME, compression="zlib"),
    "cells.nii": nifti,
    "cells.nii.gz": lambda path: nifti(path, LABELS[None].astype(np.float32)),
    "second.nii": lambda path: nifti(path, kind=nibabel.Nifti2Image),
}
PLAIN = {
    "cells.npy": lambda path: np.save(path, LABELS),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(LABELS[None].astype(">i4"))),
    "shaped.tif": lambda path: tifffile.imwrite(path, LABELS),
    "bare.tif": lambda path: tifffile.imwrite(path, LABELS.astype(np.float32), metadata=None),
    "pages.tif": page_by_page,
}


@pytest.mark.parametrize("name", SIZED | PLAIN)
def test_every_format_gives_the_same_problem(tmp_path, monkeypatch, name):
    monkeypatch.setenv("SNOBM_CACHE", str(tmp_path))  # surfaces that another CPU smoothed differ in their last bits
    (SIZED | PLAIN)[name](tmp_path / name)
    found = tissue(tmp_path / name, (1.6, 2.4, 5), scale="file" if name in SIZED else SIDES)
    assert found == tissue(LABELS, (1.6, 2.4, 5), scale=SIDES) and not found.warnings


def test_voxels_have_their_places_and_labels_their_order():
    first, second = tissue(LABELS, smooth=False).traps
    assert (first.name, second.name) == ("3", "7")
    assert np.array_equal(first.geometry.bounds, [[8, 1, 2], [15, 8, 9]])
    assert [trap.name for trap in tissue(LABELS, select=7).traps] == ["7"]


def test_a_stack_of_three_planes_is_depth_in_3d_and_a_stack_of_colours_has_them(tmp_path):
    tifffile.imwrite(tmp_path / "thin.tif", LABELS[2:5], photometric="rgb", planarconfig="separate")
    assert tissue(tmp_path / "thin.tif", (16, 12, 3)) == tissue(LABELS[2:5], (16, 12, 3))
    tifffile.imwrite(tmp_path / "rgb.tif", LABELS[..., None] * np.uint8([1, 0, 2]), photometric="rgb")
    assert [trap.name for trap in tissue(tmp_path / "rgb.tif").traps] == ["#030006", "#07000e"]


def test_a_files_own_voxels_keep_their_proportions_or_take_the_problems_unit(tmp_path):
    SIZED["imagej.tif"](file := tmp_path / "cells.tif")
    found = tissue(file, (32, 48, 100), scale=2)
    assert found == tissue(LABELS, (32, 48, 100), scale=[2, 4, 10]) and "proportions 1 : 2 : 5" in found.warnings[0]
    found = tissue(file, (1600, 2400, 5000), scale="file", units={"length": "nm"})
    assert found.traps[0].geometry.volume == pytest.approx(343 * 100 * 200 * 500) and not found.warnings


def test_a_list_scales_images_and_tables_too(tmp_path):
    (tmp_path / "disks.csv").write_text("x,y,radius\n2,1,0.5\n")
    tifffile.imwrite(tmp_path / "flat.tif", LABELS[4], resolution=(10, 5), resolutionunit="centimeter")
    (disk,) = tissue(tmp_path / "disks.csv", (9, 9), scale=[2, 4]).traps
    assert np.allclose(disk.geometry.bounds, [[3, 2], [5, 6]])
    flat = tissue(tmp_path / "flat.tif", (16, 24), scale="file", units={"length": "mm"})
    assert flat.traps == tissue(LABELS[4], (16, 24), scale=[1, 2]).traps


def huge(path):
    header = nibabel.Nifti1Header()
    header.set_data_shape((1000, 1000, 1000))
    path.write_bytes(gzip.compress(header.binaryblock + bytes(4)))


def promised(path):
    np.lib.format.write_array_header_1_0(
        file := io.BytesIO(), {"descr": "u1", "fortran_order": False, "shape": (600,) * 3}
    )
    path.write_bytes(file.getvalue())


NOISE = np.random.default_rng(0).standard_normal((24, 24, 24))
BAD = {
    "film.tif": (lambda path: tifffile.imwrite(path, LABELS, imagej=True, metadata={"axes": "TYX"}), "time series"),
    "dyes.tif": (lambda path: tifffile.imwrite(path, LABELS, imagej=True, metadata={"axes": "CYX"}), "10 channels"),
    "both.ome.tif": (lambda path: tifffile.imwrite(path, [LABELS] * 2, metadata={"axes": "CZYX"}), "2 channels"),
    "film.npy": (lambda path: np.save(path, [LABELS] * 2), "time series or has channels"),
    "film.nii": (lambda path: nifti(path, np.array([LABELS] * 2)), "time series of 2"),
    "grey.npy": (lambda path: np.save(path, (100 + 300 * ndimage.gaussian_filter(NOISE, 2)).astype(int)), "grey-level"),
    "floats.nii": (lambda path: nifti(path, abs(NOISE)), "grey-level"),
    "huge.nii.gz": (huge, "1,000,000,000 voxels; the limit"),
    "huge.npy": (promised, "216,000,000 voxels; the limit"),
    "empty.npy": (lambda path: np.save(path, 0 * LABELS), "no shape"),
    "cut.nii": (lambda path: path.write_bytes(bytes(100)), "damaged"),
}


@pytest.mark.parametrize("name", BAD)
def test_what_is_no_label_volume_is_refused_with_its_cause(tmp_path, name):
    write, cause = BAD[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        tissue(tmp_path / name)


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"upper": (16, 12)}, "stack of 10 images, but the domain is in 2D"),
        ({"scale": [1, 2]}, "2 entries, but the file's shapes are in 3D"),
        ({"scale": [1, 0, 1]}, "scale: must be greater than 0"),
        ({"scale": "file"}, "does not give a voxel's size"),
        ({"split": True}, "only to a file of meshes"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        tissue(LABELS, **keys)


@pytest.mark.parametrize("sides", [(1, 1, 1), (1, 1, 3), (3, 1, 1)])
def test_a_ball_keeps_its_volume_and_loses_its_staircase(sides):
    mask, _ = voxel_ball(20, sides)
    smooth, stepped = (Problem(domain={"file": mask, "scale": sides, "smooth": s}).shapes[0] for s in (True, False))
    assert smooth.volume == pytest.approx(mask.sum() * np.prod(sides), rel=1e-6)
    assert smooth.surface / (1600 * np.pi) == pytest.approx(1, abs=0.01) and stepped.surface > 1.45 * 1600 * np.pi
    assert len(smooth.triangles) < len(stepped.triangles) / 5


def test_a_thin_label_gets_a_warning_with_its_size_and_a_thick_shell_does_not():
    apart = distances((24, 24, 60), (12, 12, 12))
    labels = (apart < 11) * 1 + (apart < 6)
    assert not tissue(labels, (60, 24, 24)).warnings
    labels[11:14, 11:14, 22:] = 1
    (warning,) = tissue(labels, (60, 24, 24)).warnings
    assert "label 1 is too thin to resolve, being 3." in warning
    assert not tissue(labels, (60, 24, 24), select=2).warnings


def cell(center, periodic=False):
    apart = distances((24, 24, 24), center, periodic=periodic)
    return (apart < 10) * 1 + (apart < 5)


@pytest.mark.parametrize("center, periodic", [((12, 12, 12), False), ((1, 12, 2), False), ((1, 22, 2), True)])
def test_a_nucleus_nests_in_its_cell_wherever_the_edge_cuts_them(center, periodic):
    labels = cell(center, periodic)
    found = regions(labels, (24, 24, 24), periodic)
    assert [(own.parent, own.neighbours) for own in found] == [(None, ("1",)), ("bulk", ("bulk", "2")), ("1", ("1",))]
    assert [own.volume for own in found] == pytest.approx(np.bincount(labels.ravel()), rel=1e-5)
    if periodic:  # the seams are no membranes
        assert found[0].area == pytest.approx(400 * np.pi, rel=0.02)


def test_a_cavity_that_nothing_fills_is_bulk_and_a_solid_keeps_its_own():
    labels = cell((12, 12, 12))
    assert regions(labels, (24, 24, 24), select=1)[0].volume == pytest.approx(np.sum(labels != 1))
    traps = [{"file": labels, "select": 1, "reactivity": 0}, {"file": labels, "select": 2, "permeability": 1}]
    assert Problem(domain=box([24] * 3), traps=traps).nesting.parent == [-1, 0, 0]


def test_a_label_may_be_the_domain_and_hold_another_against_the_edge():
    labels = cell((1, 12, 12))
    problem = Problem(domain={"file": labels, "select": 1}, traps=[{"file": labels, "select": 2, "permeability": 1}])
    assert [own.volume for own in snobm.describe(problem).regions] == pytest.approx(np.bincount(labels.ravel())[1:])


def test_a_tube_through_the_volume_nests_but_layers_and_a_corner_do_not():
    z, y, x = np.indices((6, 24, 24)) + 0.5
    tubes = (np.hypot(x - 12, y - 12) < 10) * 1 + (np.hypot(x - 12, y - 12) < 5)
    for labels, parent in [(tubes, "1"), (1 + (x > 8), "bulk"), (1 + (x + y < 10), "bulk")]:
        assert regions(labels, (24, 24, 6))[2].parent == parent
    assert regions(tubes, (24, 24, 6), True)[2].parent == "1"


@seeded(8)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.5, 1.5]))
@pytest.mark.long
def test_any_labels_keep_their_volumes_and_their_neighbours(seed, periodic, width):
    noise = np.random.default_rng(seed).standard_normal((4, 7, 8, 9))
    labels = ndimage.gaussian_filter(noise, (0, *[width] * 3), mode="wrap").argmax(axis=0)
    found = regions(labels, (9, 8, 7), periodic)
    volumes = np.bincount([0, *(int(own.name) for own in found[1:])], [own.volume for own in found])
    assert volumes == pytest.approx(np.bincount(labels.ravel()), abs=0.01)
    pairs = {
        (int(a), int(b)) for axis in range(3) for a, b in zip(labels.flat, np.roll(labels, 1, axis).flat, strict=True)
    }
    assert {
        (int(own.name), 0 if name == "bulk" else int(name)) for own in found[1:] for name in own.neighbours
    } <= pairs


def test_the_keys_of_a_tissue_give_the_same_regions_when_they_are_mended_afresh(monkeypatch):
    problem = tissue(packed_cells(24, 8), (24, 24, 24))
    monkeypatch.setattr(meshes, "_SOUND", set())
    again = Problem(**problem.as_dict())
    assert again == problem and not again.warnings and again.nesting.parent == [-1, *[0] * 8, *range(1, 9)]


def test_a_start_on_the_wall_under_a_solid_is_refused():
    with pytest.raises(InputError, match="inside the solid traps.1."):
        Problem(domain=box((16, 12, 10)), traps=[{"file": LABELS, "reactivity": 0}], start=[0, 6, 3])


def test_a_label_that_fills_a_periodic_cell_is_refused():
    with pytest.raises(InputError, match="fills the whole periodic cell"):
        tissue(np.ones((4, 4, 6), int), (6, 4, 4), True)
