"""Filters, wavelets and compiled kernels: arrays in, arrays out."""
