"""EDOM's biology: its records in biology.py, the map model in populations.py, and the kernels that it calls."""
