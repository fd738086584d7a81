"""A kernel asks its questions of the geometry here, and set-up makes the tables that answer them."""

from .faults import Watch, fault_error
from .meshes import Meshes, MeshPoint, lies_in
from .primitives import ClosestPoint, Contact, MeshDistance, Primitives, cap_at

__all__ = [
    "ClosestPoint", "Contact", "MeshDistance", "MeshPoint", "Meshes", "Primitives", "Watch", "cap_at",
    "fault_error", "lies_in",
]  # fmt: skip
