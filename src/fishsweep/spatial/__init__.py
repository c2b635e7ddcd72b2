"""What map models share: the seascape, dispersal, fleets, management and effort rules."""
