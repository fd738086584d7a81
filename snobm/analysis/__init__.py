"""From paths to estimates: tallies, results, fits."""
