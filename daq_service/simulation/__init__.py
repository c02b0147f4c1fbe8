"""Turns a rig file into a plant and its stand-ins, which `daq_simulators` then plays."""
