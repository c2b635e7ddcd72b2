"""The herring model in plain NumPy. Sites lie along the last axis, so many rings can run at once."""

import numpy as np
from scipy.special import lambertw


def random_rings(seed, replicates, sites=50, sigma=1.0):
    streams = (np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[each])) for each in replicates)
    draws = np.array([stream.uniform(-1, 1, sites) for stream in streams])
    return sigma * draws - (np.log(np.sinh(sigma) / sigma) if sigma else 0)


def neighbours(values, distance):
    return np.roll(values, distance, axis=-1) + np.roll(values, -distance, axis=-1)


def next_biomass(spawners, productivity, behaviour, adult_survival=0.7, straying=0.1, density_dependence=0.01):
    recruits = spawners * np.exp(productivity - density_dependence * spawners)
    beside = neighbours(spawners, 1)
    adults = adult_survival * ((1 - 2 * straying) * spawners + straying * beside)
    if behaviour == "DIFF":
        return adults + (3 * recruits + 2 * neighbours(recruits, 1) + neighbours(recruits, 2)) / 9
    leaders = spawners + beside + neighbours(spawners, 2)
    followers = recruits / np.where(leaders > 0, leaders, 1)
    return adults + spawners * (followers + neighbours(followers, 1) + neighbours(followers, 2))


def isolated_optimum(productivity, adult_survival=0.7, density_dependence=0.01, discount_factor=1.0):
    """The optimal escapement, and the biomass that it grows to."""
    w = lambertw((1 / discount_factor - adult_survival) * np.exp(1 - productivity)).real
    escapement = np.maximum(0, 1 - w) / density_dependence
    return escapement, escapement * (adult_survival + np.exp(productivity - density_dependence * escapement))


def project(productivity, behaviour, spare, initial_biomass=100.0, years=100, **biology):
    """`spare` gives the escapement from the biomass."""
    biomass = np.full(np.shape(productivity), float(initial_biomass))
    for _ in range(years):
        biomass = next_biomass(spare(biomass), productivity, behaviour, **biology)
    return biomass


def outputs(
    productivity,
    behaviour="DIFF",
    management="global",
    harvest_rate=0.233,
    discount_factor=1.0,
    adult_survival=0.7,
    straying=0.1,
    density_dependence=0.01,
    **run,
):
    productivity = np.asarray(productivity, float)
    growth = {"adult_survival": adult_survival, "density_dependence": density_dependence}
    result = {}
    if management == "local":
        target = result["escapement"] = isolated_optimum(productivity, discount_factor=discount_factor, **growth)[0]
        held = next_biomass(target, productivity, behaviour, straying=straying, **growth)
        result["catch_unconstrained"] = (held - target).mean(axis=-1)

    def spare(biomass):
        return np.minimum(biomass, target) if management == "local" else (1 - harvest_rate) * biomass

    biomass = project(productivity, behaviour, spare, straying=straying, **growth, **run)
    lost = biomass < 0.1 * isolated_optimum(productivity, **growth)[1]
    catch = biomass - spare(biomass)
    return result | {"biomass": biomass, "catch": catch.mean(axis=-1), "lost_fraction": lost.mean(axis=-1)}
