"""The `samples` step."""

STEPS = ()
