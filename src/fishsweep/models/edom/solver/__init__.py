"""EDOM's biology. populations.py is the map model; the other modules are its records and its kernels."""
