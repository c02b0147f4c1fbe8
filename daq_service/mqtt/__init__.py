"""Publishing to the broker, and taking commands from it."""
