"""Time and peak memory of `water-assets run`, beside the floor, the usual script and peers."""
