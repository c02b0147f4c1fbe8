"""Polls devices on a schedule, stamps their values and buffers them."""
