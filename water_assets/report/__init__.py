"""The report: pictures of rasters, and the static pages that show them with the tables."""
