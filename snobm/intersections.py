"""This module tells how pairs of triangles meet: whether they cut each other, lie on each other, or only touch."""

import numpy as np

from .spatial import Triangles


def cut(surface: Triangles, pairs: np.ndarray, slack: float) -> np.ndarray:
    """Return whether each passes through the other's plane, in segments that overlap (Möller, 1997)."""
    heights, corners = surface.heights(pairs), surface.vertices[surface.indices[pairs]]
    passes = ((heights.min(axis=2, initial=0) < -slack) & (heights.max(axis=2, initial=0) > slack)).all(axis=1)
    line = np.cross(*surface.normals[pairs].transpose(1, 0, 2))
    along = np.einsum("pkij,pj->pki", corners, line / (np.linalg.norm(line, axis=1, keepdims=True) + 1e-300))
    after = np.roll(heights, -1, axis=2)
    is_met = (heights > 0) != (after > 0)
    places = along + (np.roll(along, -1, axis=2) - along) * heights / np.where(is_met, heights - after, 1)
    first, last = np.where(is_met, places, np.inf).min(axis=2), np.where(is_met, places, -np.inf).max(axis=2)
    return passes & (last.min(axis=1) > first.max(axis=1) + slack)


def overlap(surface: Triangles, pairs: np.ndarray, slack: float) -> np.ndarray:
    """Return whether they lie in one plane and have some area in common, so that no side of either parts them."""
    corners, normals = surface.vertices[surface.indices[pairs]], surface.normals[pairs]
    inwards = np.cross(normals[:, :, None], np.roll(corners, -1, axis=2) - corners)
    inwards /= np.linalg.norm(inwards, axis=3, keepdims=True) + 1e-300
    depths = np.einsum("pksj,pksij->pksi", inwards, corners[:, ::-1, None] - corners[:, :, :, None])
    is_flat = abs(surface.heights(pairs)).max(axis=2).min(axis=1) <= 2 * slack
    return is_flat & (depths.max(axis=3) > 4 * slack).all(axis=(1, 2))
