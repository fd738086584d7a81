"""This package runs kernels on NVIDIA's GPUs.

`probe` needs nothing but the driver; the other modules need the extra `cuda`.
"""
