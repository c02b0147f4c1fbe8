"""Commissioning: reads every device once, and says what came back."""
