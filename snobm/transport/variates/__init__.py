"""This package draws random variates: directions, entries of a table, and quantiles of a law."""
