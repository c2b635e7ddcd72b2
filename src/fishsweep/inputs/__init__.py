"""Reads the files that users bring into checked arrays.

files.py finds a study's files and digests them. tables/ reads tables, and gis/ reads map layers. A new format goes in:

    a table          tables/sheets.py, to read it; and `_read_sheets` in tables/reader.py, to recognise it
    a vector layer   gis/layer_files.py, to recognise it; and gis/vector_layers.py, unless GDAL reads it
    a raster         gis/layer_files.py, to recognise it and name its GDAL driver; gis/rasters.py reads it
"""
