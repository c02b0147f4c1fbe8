"""Results as people read them: rounded, in their units, and as text."""
