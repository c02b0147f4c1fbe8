"""Propagation of uncertainty through any chain of calculation, as in ASME PTC 19.1."""
