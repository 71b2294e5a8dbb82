"""Water through time: permanent water, floods and short inundation, events, seasons, and joining sensors."""
