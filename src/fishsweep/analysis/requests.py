"""The options of `analysis` that every model has."""

from fishsweep.models.fields import Section


class Requests(Section):
    pass
