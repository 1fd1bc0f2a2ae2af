"""How kernels are compiled, cached and threaded."""
