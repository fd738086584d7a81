"""This module says how much a file of shapes may hold.

Each is checked before the file is unpacked, where its header tells.
"""

MAX_SHAPES = 50_000
MAX_POLYGON_VERTICES, MAX_VERTICES = 20_000, 3_000_000  # in one outline, and in all
MAX_TRIANGLES = 2_000_000
MAX_PIXELS = 100_000_000
MAX_FILE_BYTES = 600_000_000  # of a mesh, an image or a set of outlines; and of what an archive unpacks to
MAX_MESHES = 10_000  # the pieces of a label volume count too
MAX_VOXEL_FACES = 8_000_000  # between different labels, or at the edge of the volume
MAX_BALLS = 20_000  # in one union
