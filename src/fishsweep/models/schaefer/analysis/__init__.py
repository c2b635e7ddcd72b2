"""What is read from a cube of the spatial Schaefer model: overestimates, findings and the paper's claims."""
