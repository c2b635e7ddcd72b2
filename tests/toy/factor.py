from fishsweep.numerics.compilation import subkernel


@subkernel
def scaled(a):
    return 10 * a
