"""The ways of telling water from land, all behind `base.Method`."""
