"""What spatial management of a herring stock is worth: the metapopulation model of Voss et al."""
