"""This package tracks the kernels' speed from commit to commit."""
