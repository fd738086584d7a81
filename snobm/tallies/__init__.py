"""Each module of this package is one thing that is measured, or the exact sums that hold it."""
