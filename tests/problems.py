"""Problems that several tests and benchmarks share."""

import numpy as np

from snobm import Problem
from snobm.validation.meshes import mesh_of, sphere
from snobm.validation.straight_sides import L_SHAPE, l_shape, outline  # noqa: F401

DISK, BALL = {"shape": "disk", "radius": 1}, {"shape": "ball", "radius": 1}
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


def trap(center, radius, kappa, gamma, alpha=0.5, **more):
    rates = {"permeability": kappa, "absorption_rate": gamma, "bias": alpha}
    return {"shape": "disk" if len(center) == 2 else "ball", "center": center, "radius": radius} | rates | more


def polygon(vertices, **more):
    return {"shape": "polygon", "vertices": np.asarray(vertices).tolist()} | more


def rectangle(left, bottom, right, top, **more):
    return polygon([[left, bottom], [right, bottom], [right, top], [left, top]], **more)


def robin(kappa=0.1, start=(0, 0), **wall):
    return Problem(domain=(DISK if len(start) == 2 else BALL) | {"reactivity": kappa} | wall, start=start)


def single_trap(diffusivity=1, dimension=2):
    rest = [0] * (dimension - 1)
    domain = (DISK if dimension == 2 else BALL) | {"diffusivity": diffusivity}
    return Problem(domain=domain, traps=[trap([0, *rest], 0.25, 0.25, 1, 0.25)], start=[0.75, *rest])


def three_traps(gamma=0.01, epsilon=0.075, kappa=0.1):
    sites = [([2**0.5 / 4, 2**0.5 / 4], 0.75), ([-(2**0.5) / 4, 2**0.5 / 4], 0.25), ([0, -0.5], 0.5)]
    traps = [trap(center, epsilon, kappa / epsilon, gamma / epsilon**2, alpha) for center, alpha in sites]
    return Problem(domain=DISK, traps=traps, start=[0, 0])


def quick_trap(dimension=2, start=0.75):
    """Short paths, with no two of D₀, D₁ and 1 alike, and an uneven membrane."""
    rest = [0] * (dimension - 1)
    domain = (DISK if dimension == 2 else BALL) | {"diffusivity": 2}
    return Problem(domain=domain, traps=[trap([0, *rest], 0.5, 3, 6, 0.25, diffusivity=0.5)], start=[start, *rest])


def many_traps(count, kappa=1.0, gamma=1.0, **wall):
    """A sunflower's seeds, which cover 4% of the disk. The rates are κR and γR²."""
    number, radius = np.arange(count) + 0.5, 0.2 / count**0.5
    centers = np.sqrt(number / (count + count**0.5)) * np.exp(1j * np.pi * (3 - 5**0.5) * number)
    traps = [trap([z.real, z.imag], radius, kappa / radius, gamma / radius**2) for z in centers]
    return Problem(domain=DISK | wall, traps=traps, start={"uniform": "bulk"})


def ellipse():
    return Problem(domain={"shape": "ellipse", "semi_axes": [2, 1], "reactivity": np.inf}, start=[0, 0])


def small_mesh():
    """A trap with a patch, in a ball."""
    patch = {"center": [0.6, 0, 0], "radius": 0.3, "permeability": 1}
    trap = mesh_of(sphere(60, 0.6), permeability=4, absorption_rate=20, patches=[patch])
    return Problem(domain=BALL | {"reactivity": 5}, traps=[trap], start={"uniform": "domain"})


def tissue(cells):
    """A label image of cells 30 pixels wide that fill it, each with a nucleus."""
    from scipy.spatial import KDTree

    shape = np.array([25, cells // 25] if cells < 2000 else [100, cells // 100])
    centers = 30 * (np.indices(shape).reshape(2, -1).T + np.random.default_rng(0).uniform(0.3, 0.7, (cells, 2)))
    apart, cell = KDTree(centers).query(np.indices(30 * shape).reshape(2, -1).T + 0.5)
    return (cell + 1 + cells * (apart < 6)).reshape(30 * shape).astype(np.int32)


def box(upper, **more):
    return {"shape": "box", "lower": [0] * len(upper), "upper": list(upper)} | more


def distances(shape, center, sides=(1, 1, 1), periodic=False):
    """From a point to the centre of each voxel of a volume. The point and the sides are in the order x, y, z."""
    offsets = abs((np.indices(shape).T + 0.5)[..., ::-1] * sides - center)
    return np.linalg.norm(
        np.minimum(offsets, np.multiply(shape[::-1], sides) - offsets) if periodic else offsets, axis=-1
    ).T


def voxel_ball(radius, sides=(1, 1, 1), shift=(0.2, 0.3, 0.4)):
    """A mask, and the ball's centre."""
    counts = np.ceil(2 * radius / np.array(sides)).astype(int) + 4
    center = (counts / 2 + shift) * sides
    return distances(tuple(counts[::-1]), center, sides) < radius, center


def packed_cells(side, cells, periodic=False):
    """A label volume of cells that fill it. Cell k has the nucleus k + `cells`."""
    from scipy.spatial import KDTree

    random, across = np.random.default_rng(1), int(np.ceil(cells ** (1 / 3) - 1e-9))
    sites = random.permutation(np.indices([across] * 3).reshape(3, -1).T)[:cells]
    centers = (sites + random.uniform(0.25, 0.75, (cells, 3))) * side / across
    voxels = np.indices([side] * 3, np.float32).reshape(3, -1).T + 0.5
    apart, cell = KDTree(centers, boxsize=side if periodic else None).query(voxels, workers=-1)
    return (cell + 1 + cells * (apart < 0.22 * side / across)).reshape([side] * 3).astype(np.uint16)


def porous(side):
    """A periodic mask of grains, which are half of the volume. The pores are 10 voxels wide, and connected."""
    from scipy import ndimage

    from snobm.io.tracing import pieces_of

    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal([side] * 3), 3, mode="wrap")
    pieces, _, volumes = pieces_of(noise < 0)
    return pieces != volumes.argmax() + 1


def packed_cylinders(count=1000, share=0.6, permeability=0.04, dimension=2):
    """Axons in µm and ms: gamma radii with a mean of 1, dropped at random into a periodic square, largest first."""
    random = np.random.default_rng(0)
    radii = np.sort(random.gamma(4, 0.25, count).clip(0.2))[::-1]
    side = (np.sum(radii**dimension) * np.pi * (1 if dimension == 2 else 4 / 3) / share) ** (1 / dimension)
    centers = np.empty((0, dimension))
    while len(centers) < count:
        tried = random.uniform(0, side, (64, 1, dimension))
        apart = np.linalg.norm((tried - centers + side / 2) % side - side / 2, axis=2) - radii[: len(centers)]
        centers = np.vstack([centers, tried[apart.min(axis=1, initial=np.inf) > radii[len(centers)], 0][:1]])
    kind = {"shape": "disk" if dimension == 2 else "ball", "permeability": permeability}
    traps = [kind | {"center": list(center), "radius": radius} for center, radius in zip(centers, radii, strict=True)]
    domain = {"shape": "box", "lower": [0] * dimension, "upper": [side] * dimension, "periodic": True, "diffusivity": 2}
    return Problem(domain=domain, traps=traps, units={"length": "um", "time": "ms"})


def honeycomb(gap, **rates):
    """Nineteen disks in a hexagon, `gap` times their radius apart. Paths start in a pore, and leave by the throats."""
    places = [complex(i + j / 2, j * 0.75**0.5) for i in range(-2, 3) for j in range(-2, 3) if abs(i + j) <= 2]
    traps = [{"shape": "disk", "radius": 1, "center": [z.real * (2 + gap), z.imag * (2 + gap)]} | rates for z in places]
    return Problem(domain={"shape": "disk", "radius": 6, "reactivity": 5}, traps=traps, start=[1 + gap / 2, 0.55])


OPEN = {"shape": "open"}
GAMMA = {"distribution": "gamma", "a": 2, "scale": 0.5}
BEHIND_A_MEMBRANE = {"permeability": 2, "bias": 0.25, "absorption_rate": 5, "diffusivity": 0.5}
CUBE = {"shape": "box", "lower": [0, 0, 0], "upper": [1, 1, 1], "reactivity": np.inf}
CUBE_CAPACITANCE = 0.66067815409957  # Helsing and Perfekt, 2013


def target(dimension=3, domain=OPEN, reset=None, **rates):
    """A unit disk or ball, with a start at r = 2."""
    traps = [{"shape": "ball" if dimension == 3 else "disk", "radius": 1} | rates]
    resetting = reset if isinstance(reset, dict | None) else {"rate": reset}
    return Problem(domain=domain, traps=traps, start=[2, 0, 0][:dimension], resetting=resetting)


def molecule(count):
    """A compact cluster of overlapping balls, with the bond length and the radii of a protein's atoms."""
    random, centers = np.random.default_rng(0), [np.zeros(3)]
    while len(centers) < count:
        way = random.normal(size=3)
        center = centers[random.integers(len(centers))] + 1.5 * way / np.linalg.norm(way)
        centers += [center] * int(np.linalg.norm(centers - center, axis=1).min() > 1.4)
    return {"shape": "union", "centers": np.array(centers), "radii": random.uniform(1.4, 1.9, count)}
