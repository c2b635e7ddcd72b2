"""The sections of a study that map models share, and the records that are read from them. It loads no numba."""
