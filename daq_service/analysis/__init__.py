"""Runs the engine over a log, or over a stored run."""
