"""EVI40 (Sianturi, Jetten and Sartohadi 2018): hazardous flood or paddy inundation, from a series of EVI."""
