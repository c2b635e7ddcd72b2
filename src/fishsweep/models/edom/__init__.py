"""Many stocks and fleets on a map, under proposed closures: after Walters, Hilborn and Costello."""
