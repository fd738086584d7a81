"""`field` estimates the solution of a diffusion problem at chosen points, by walking from each."""

from .estimating import field
from .result import Field

__all__ = ["Field", "field"]
