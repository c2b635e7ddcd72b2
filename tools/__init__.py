"""Scripts that the Makefile runs. They are not installed."""
