description: One row is a zone in which an event flooded at least one pixel.
columns:
  event_id: The event in `flood_events`.
  zone: The zone's name.
  extent_km2: The zone's ground that was flooded on any of the event's dates.
  flooded_share: "`extent_km2` over the zone's area."
tests:
  - unique: [site, source, event_id, zone]
  - holds: flooded_share > 0 AND flooded_share <= 1
