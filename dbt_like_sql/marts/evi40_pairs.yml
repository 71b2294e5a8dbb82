description: One row is EVI40's area of water in a zone on a date, beside a reference's, on the rice that both saw.
columns:
  reference: "`ndwi_red` on the same source, or the name of a finer source, on which the same limit of EVI is applied."
  reference_date: The date of the reference's scene.
  zone: The zone's name, or null for the whole site.
  water_km2: Water by the smoothed EVI.
  reference_km2: Water by the reference.
  compared_km2: The rice that both saw.
tests:
  - unique: [site, source, reference, reference_date, zone]
  - holds: greatest(water_km2, reference_km2) <= compared_km2 + 1e-9
