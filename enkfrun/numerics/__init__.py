"""Kernels that other kernels may call. See `jit` for why they live in one folder."""
