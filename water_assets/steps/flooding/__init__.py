"""The parts of the `flood` step, which the fused series shares."""
