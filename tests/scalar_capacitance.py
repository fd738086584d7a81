"""The capacitance by a plain scalar walk on spheres, as in ZENO. It is a baseline, and shares nothing with snobm."""

import math

import numba
import numpy as np

LEAF = 4  # balls


@numba.njit
def to_cube(x, y, z, _):
    a, b, c = max(abs(x) - 0.5, 0.0), max(abs(y) - 0.5, 0.0), max(abs(z) - 0.5, 0.0)
    return math.sqrt(a * a + b * b + c * c)


def search_tree(centers, radii):
    """A k-d tree of boxes round the balls. Node n has the children 2n + 1 and 2n + 2, and a leaf a span of balls."""
    balls = np.column_stack([centers, radii])
    count = 2 ** (math.ceil(math.log2(max(len(balls) / LEAF, 1))) + 1) - 1
    boxes, spans = np.zeros((count, 2, 3)), np.zeros((count, 2), np.int64)
    spans[0] = 0, len(balls)
    for node, (first, last) in enumerate(spans):
        own = balls[first:last]
        boxes[node] = (own[:, :3] - own[:, 3:]).min(axis=0), (own[:, :3] + own[:, 3:]).max(axis=0)
        if 2 * node + 1 < count:
            own[:] = own[own[:, np.ptp(boxes[node], axis=0).argmax()].argsort()]
            spans[2 * node + 1 : 2 * node + 3] = (first, (first + last) // 2), ((first + last) // 2, last)
    return balls, boxes, spans, np.zeros(64, np.int64)


@numba.njit
def _squared_to_box(x, y, z, boxes, node):
    a = max(boxes[node, 0, 0] - x, x - boxes[node, 1, 0], 0.0)
    b = max(boxes[node, 0, 1] - y, y - boxes[node, 1, 1], 0.0)
    c = max(boxes[node, 0, 2] - z, z - boxes[node, 1, 2], 0.0)
    return a * a + b * b + c * c


@numba.njit
def to_balls(x, y, z, tree):
    balls, boxes, spans, stack = tree
    least, top, stack[0] = 1e100, 1, 0
    while top:
        top -= 1
        node = stack[top]
        if _squared_to_box(x, y, z, boxes, node) >= least * least:
            continue
        if 2 * node + 1 < len(boxes):  # the nearer child is searched first
            left = _squared_to_box(x, y, z, boxes, 2 * node + 1) < _squared_to_box(x, y, z, boxes, 2 * node + 2)
            stack[top], stack[top + 1] = 2 * node + 1 + left, 2 * node + 2 - left
            top += 2
            continue
        for k in range(spans[node, 0], spans[node, 1]):
            square = (x - balls[k, 0]) ** 2 + (y - balls[k, 1]) ** 2 + (z - balls[k, 2]) ** 2
            least = min(least, math.sqrt(square) - balls[k, 3])
    return least


@numba.njit
def _direction(random):
    z, turn = 2 * random.random() - 1, 2 * math.pi * random.random()
    return math.sqrt(1 - z * z) * math.cos(turn), math.sqrt(1 - z * z) * math.sin(turn), z


@numba.njit
def _returned(x, y, z, r, radius, random):
    """A path returns to a point whose inverse distance is uniform, and to any side."""
    apart = 1 / (1 / (r + radius) + random.random() * (1 / (r - radius) - 1 / (r + radius)))
    cosine = min((r * r + radius * radius - apart * apart) / (2 * r * radius), 1.0)
    u, v, w = _direction(random)
    a, b, c = v * z - w * y, w * x - u * z, u * y - v * x
    along, across = radius * cosine / r, radius * math.sqrt((1 - cosine**2) / (a * a + b * b + c * c))
    return along * x + across * a, along * y + across * b, along * z + across * c


@numba.njit
def _hits(distance, shape, radius, skin, random):
    u, v, w = _direction(random)
    x, y, z = radius * u, radius * v, radius * w
    while True:
        step = distance(x, y, z, shape)
        if step <= skin:
            return 1
        a, b, c = _direction(random)
        x, y, z = x + step * a, y + step * b, z + step * c
        r = math.sqrt(x * x + y * y + z * z)
        if r > radius:
            if random.random() > radius / r:
                return 0
            x, y, z = _returned(x, y, z, r, radius, random)


@numba.njit
def hits(distance, shape, radius, skin, paths, random):
    """How many paths from the sphere of this radius about the origin come within the `skin` of the shape."""
    count = 0
    for _ in range(paths):
        count += _hits(distance, shape, radius, skin, random)
    return count
