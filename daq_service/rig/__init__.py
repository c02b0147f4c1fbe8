"""The rig file: its models, its units, and the messages for its faults."""
