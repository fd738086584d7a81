"""Figures, from problems and tables."""
