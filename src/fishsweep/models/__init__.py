"""The contract that every model meets, and one folder per model."""
