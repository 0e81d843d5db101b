"""What makes kernels quick to compile and to load. Only this folder touches numba's internals."""
