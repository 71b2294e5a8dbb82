"""A simulated delta, written as ordinary input files."""
