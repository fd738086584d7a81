"""This package says how long a step may be, within the tolerance."""
