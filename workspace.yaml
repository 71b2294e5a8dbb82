# `dagster dev -w workspace.yaml` shows the demo in data/demo, or the project that WATER_ASSETS_PROJECT names.
load_from:
  - python_module:
      module_name: water_assets.definitions
      location_name: water_assets
      working_directory: .
