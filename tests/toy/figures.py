def draw(cube, summary, options):
    yield from ()
