"""A reserve that pays for its own enforcement: the Ocean Halos proof, and the article of Millage et al."""
