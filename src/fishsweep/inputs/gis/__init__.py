"""Reads GIS layers, and shares them out by area over a grid of sea cells.

A model makes a `Request` for each layer (request.py). region.py reads the sea as polygons and cuts it into cells,
and overlay.py gives each cell its part of any other layer. amounts.py does so for amounts that add up, such as
effort, and places.py finds the water nearest to a port. export.py writes results as GIS files.

A layer reaches overlay.py as patches: polygons on the map, each with a value. Until then it stays exact geometry,
whatever the size of the cells.

    layer_files.py                       finds its files, and recognises their format
    vector_layers.py, vector_patches.py  read its features in their own coordinate system, and turn them into patches
    rasters.py                           does both for pixels; imported only for a raster, as rasterio is slow to load
    selection.py                         chooses features and rows by `where`
    land.py                              takes a layer of land away from the region
    swapped_land.py                      tells from the habitat that land was given as the sea
"""
