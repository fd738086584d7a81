"""This package draws the figures of the workflow's studies."""
