"""Reads GIS layers, and shares them out by area over a grid of sea cells.

A model makes a `Request` for each layer (request.py). region.py reads the sea as polygons, cells.py cuts it into cells,
and overlay.py gives each cell its part of any other layer. export.py writes results as GIS files.

A layer reaches overlay.py in three steps, and stays exact geometry until then, whatever the size of the cells:

    layer_files.py                        finds its files, and recognises their format
    vector_layers.py, raster_layers.py    read its features or pixels, in its own coordinate system
    vector_patches.py, raster_patches.py  turn those into patches: polygons on the map, each with a value

The raster modules are imported only for a raster, since rasterio is slow to import.
"""
