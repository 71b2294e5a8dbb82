#!/usr/bin/env bash
# Makes an environment for asf-tools, WOfS and WaterDetect in the folder given.
# asf-tools needs GDAL's own bindings: on Debian, `apt-get install python3-gdal python3-venv` first.
set -euo pipefail
/usr/bin/python3 -m venv --system-site-packages "$1"
"$1/bin/pip" install --quiet --no-deps asf-tools==0.8.4 wofs==1.6.8 waterdetect==1.5.15
"$1/bin/pip" install --quiet 'numpy<2' astropy boto3 fiona lxml matplotlib networkx packaging pillow PyPDF2 pyproj \
    pysheds rasterio scikit-fuzzy scikit-image scikit-learn scipy shapely xarray
