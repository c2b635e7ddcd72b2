from fishsweep.analysis.summary import Summary


def summarise(cube, options):
    return Summary()
