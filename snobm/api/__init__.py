"""This package holds the public commands and their results."""
