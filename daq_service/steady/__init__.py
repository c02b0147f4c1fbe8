"""The rolling window, and the criteria that say when a series is steady."""
