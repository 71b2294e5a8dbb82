"""EVI40 (Sianturi et al.): hazardous flood or paddy inundation, from a series of EVI."""
