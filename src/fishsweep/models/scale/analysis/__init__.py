"""What is read from a cube of the scale model: curves by scale, the best scale, findings and the paper's claims."""
