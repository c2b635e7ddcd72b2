"""The spatial Schaefer model by general-purpose methods, which know nothing of the shape of its optima."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize, minimize_scalar


@dataclass(frozen=True)
class Stock:
    areas: np.ndarray
    capacities: np.ndarray
    exchange_rate: float = 10.0
    growth_rate: float = 1.0
    max_harvest_rate: float = 20.0

    def growth(self, x):
        return self.growth_rate * x * (1 - x / (self.areas * self.capacities))

    def movement(self, x):
        return self.exchange_rate * (self.areas * x.sum() - x)

    def integrated(self, rates, years=400):
        """The biomass by patch, long after fishing began on a full stock."""
        start = self.areas * self.capacities
        path = solve_ivp(
            lambda _, x: self.growth(x) - rates * x + self.movement(x),
            (0, years / self.growth_rate),
            start,
            method="LSODA",
            rtol=1e-10,
            atol=1e-12 * start,
        )
        return path.y[:, -1]

    def catch(self, rates):
        """The yield at equilibrium. It needs m > 0. Plain floats are far faster than NumPy on so few patches."""
        m, r = float(self.exchange_rate), float(self.growth_rate)
        rates = rates.tolist() if np.ndim(rates) else [float(rates)] * self.areas.size
        patches = list(zip(self.areas.tolist(), self.capacities.tolist(), rates, strict=True))

        def sums(total):
            biomass = growth = catch = 0.0
            for a, k, e in patches:
                b = r - e - m
                root = math.sqrt(b * b + 4 * r * m * total / k)
                density = k * (b + root) / (2 * r) if b >= 0 else 2 * m * total / (root - b)
                biomass += a * density
                growth += a * density * r * (1 - density / k)
                catch += a * density * e
            return biomass, growth, catch

        def surplus(total):
            biomass, growth, catch = sums(total)
            # Two forms of one condition. The first loses its digits at large m, and the second at small m.
            return 1 - total / biomass if m < r else (growth - catch) / biomass

        least, most = 1e-14 * min(self.capacities), 2 * max(self.capacities)
        if surplus(float(least)) <= 0:
            return 0.0
        return sums(brentq(surplus, least, most, xtol=1e-300, rtol=1e-14, maxiter=500))[2]

    def precise_catch(self, rates):
        """The yield by bisection in 70-digit arithmetic, with the equations as written. It needs m > 0."""
        with localcontext(prec=70):
            rates = np.broadcast_to(rates, self.areas.shape)
            a, k, e = (np.array([Decimal(v) for v in each.tolist()]) for each in (self.areas, self.capacities, rates))
            a, m, r = a / a.sum(), Decimal(self.exchange_rate), Decimal(self.growth_rate)
            b = r - e - m
            low, high = Decimal(0), k.max()
            for _ in range(120):
                total = (low + high) / 2
                x = a * k * (b + np.sqrt(b * b + 4 * r * m * total / k)) / (2 * r)
                low, high = (total, high) if x.sum() > total else (low, total)
            return float((e * x).sum())

    def uniform_msy(self, between=None):
        """The yield and the rate at one peak."""
        bounds = between or (0, min(self.growth_rate, self.max_harvest_rate))
        found = minimize_scalar(lambda e: -self.catch(e), bounds=bounds, options={"xatol": 1e-9 * bounds[1]})
        return -found.fun, found.x

    def uniform_peaks(self):
        """The yield and the rate at each peak that a scan finds, best first."""
        rates = (
            min(self.growth_rate, self.max_harvest_rate) * np.r_[np.geomspace(1e-6, 0.02, 15), np.arange(2, 41) / 40]
        )
        catches = np.r_[0, [self.catch(rate) for rate in rates], 0]
        ends = np.r_[0, rates, rates[-1]]
        tops = np.flatnonzero((catches[1:-1] > catches[:-2]) & (catches[1:-1] >= catches[2:]))
        peaks = [max(self.uniform_msy((ends[i], ends[i + 2])), (catches[i + 1], rates[i])) for i in tops]
        return sorted(peaks, reverse=True)

    def global_msy(self, start=None):
        """The yield and the rates, by L-BFGS-B on log(1 + e / r), since the best rates span many decades."""
        r, cap = self.growth_rate, self.max_harvest_rate
        start = np.full(self.areas.size, min(r / 2, cap)) if start is None else start
        scale = self.catch(start) or r * self.capacities.min()
        found = minimize(
            lambda v: -self.catch(r * np.expm1(v)) / scale,
            np.log1p(start / r),
            method="L-BFGS-B",
            bounds=[(0, np.log1p(cap / r))] * start.size,
            options={"ftol": 1e-13, "gtol": 1e-9},
        )
        return -found.fun * scale, r * np.expm1(found.x)

    def best_global_msy(self, generator):
        """The best of three starts: one rate for all, all fishing in the poorest patch, and at random."""
        r, count = self.growth_rate, self.areas.size
        poorest = (self.capacities == self.capacities.min()) * 0.1 * r / self.areas
        starts = [np.full(count, r / 4), poorest, generator.uniform(0, r, count)]
        return max((self.global_msy(np.minimum(start, self.max_harvest_rate)) for start in starts), key=lambda f: f[0])
