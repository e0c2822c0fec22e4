"""Importing this module compiles the kernels, or loads them from the cache, ahead of any solve."""

from solvers.denoise.compiling import load_kernels

load_kernels()
