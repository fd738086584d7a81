"""Tallies observe paths inside the kernel, and their readings are summed exactly. No step knows any of them."""
