"""How finely to zone a coast: the management-scale model of Takashina and Baskett."""
