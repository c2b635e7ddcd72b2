"""What is read from a herring cube: best harvest rates, findings, and the claims of Voss et al."""
