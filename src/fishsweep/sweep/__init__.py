"""Plans a study, computes its points, stores them and builds the results. Knows no model by name."""
