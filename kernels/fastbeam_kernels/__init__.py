"""fastbeam's Numba kernels: arrays and scalars in, arrays out. All of it is private."""
