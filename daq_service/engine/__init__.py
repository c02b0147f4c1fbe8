"""Readings in; states, results and notices out. No I/O and no clock."""
