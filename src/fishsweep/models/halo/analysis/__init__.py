"""What is read from a halo cube: the best lease zone and fee, findings, and the claims of Millage et al."""
