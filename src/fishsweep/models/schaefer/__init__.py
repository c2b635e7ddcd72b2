"""How far a non-spatial MSY overstates what patches can yield: the model of Takashina and Mougi."""
