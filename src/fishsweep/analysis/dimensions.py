"""The dimensions that a sweep adds to its grid. Planning needs their names, and must not import xarray for them."""

REPLICATE, SAMPLE = "replicate", "sample"
