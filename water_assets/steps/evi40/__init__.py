"""The steps of EVI40: looks, smoothing, the rice mask, floods and seasons, and the method's own checks."""

from water_assets.steps.evi40 import checks, finer, floods, looks, rice, smooth

STEPS = (looks.STEP, smooth.STEP, rice.STEP, floods.STEP, checks.STEP, finer.STEP)
