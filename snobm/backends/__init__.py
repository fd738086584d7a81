"""Kernels run here, on the lanes and threads of a CPU or in CUDA."""
