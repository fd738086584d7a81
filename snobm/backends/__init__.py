"""Where kernels run: CPU lanes and threads, or CUDA."""
