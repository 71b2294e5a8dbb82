description: One row is an acquisition that was found, whether or not it was used.
columns:
  scene_id: {description: "The product's name, or that of its files.", tests: [not_null]}
  time_utc: When it was acquired.
  status:
    description: "`used`, `left out`, `failed`, or `waiting` for a run that covers its date."
    tests: [{accepted_values: [used, left out, failed, waiting]}]
  reason: Why it was left out or failed.
  platform: The satellite.
  orbit: The same for passes that see the ground from the same side and angle.
  bands: Its bands, with commas between them.
  radiometry: What was concluded about its units, scale and offset, and from what.
tests:
  - holds: status IN ('used', 'waiting') OR reason IS NOT NULL
