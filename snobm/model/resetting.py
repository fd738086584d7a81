"""Stochastic resetting (Evans and Majumdar, 2011) puts a path back at a point, at a constant rate."""

from .schema import NonNegative, Point, Strict


class Resetting(Strict):
    """A reset takes no time, and draws every threshold anew. It leads `to` a point, or else to where the path began."""

    rate: NonNegative
    to: Point | None = None
