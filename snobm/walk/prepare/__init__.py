"""Set-up for the walks, in NumPy: a problem becomes a `Scene` of tables."""
