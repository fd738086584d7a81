"""This module holds figures, from problems and tables."""
