seed: 1

sweeps:
  # ---- herring: Voss et al., "Quantifying the benefits of spatial fisheries management"

  # Figs 2 and 3, Table 2, and the price of assuming the wrong behaviour. The paper has 100 rings;
  # with more, its own Monte Carlo error is the main one in a comparison.
  herring:
    model: herring
    grid:
      behaviour: &behaviours [DIFF, GWOFF]
      sigma: [0, 1]
      harvest_rate: {start: 0, stop: 0.6, step: 0.01}
    replicates: 1000
    analysis: {figures: [catch_by_rate, lost_sites, mismanagement, ring]}

  # Fig. 4, one parameter at a time.
  herring_sites:
    model: herring
    grid:
      sites: [20, 50, 100]
      behaviour: *behaviours
      harvest_rate: &harvest_rates {start: 0, stop: 0.6, step: 0.02}
    replicates: 300
    analysis: {figures: sensitivity}

  herring_straying:
    model: herring
    grid:
      straying: [0.05, 0.1, 0.2]
      behaviour: *behaviours
      harvest_rate: *harvest_rates
    replicates: 500  # with little straying, GWOFF's peak is flat and hard to place
    analysis: {figures: sensitivity}

  herring_survival:
    model: herring
    grid:
      adult_survival: [0.5, 0.7, 0.9]
      behaviour: *behaviours
      harvest_rate: *harvest_rates
    replicates: 300
    analysis: {figures: sensitivity}

  # Fig. 5 and the two propositions. Global management takes the homogeneous best rate, the default.
  herring_local:
    model: herring
    grid:
      management: [global, local]
      behaviour: *behaviours
      discount_factor: [0.95, 1]
      sigma: {start: 0, stop: 1, step: 0.125}
    replicates: 1000
    analysis: {figures: local_management}

  # The paper takes year 100 for the steady state. Is it?
  herring_settling:
    model: herring
    grid:
      behaviour: *behaviours
      years: [20, 30, 50, 100, 200, 300, 500, 1000, 2000]
      harvest_rate: {start: 0.12, stop: 0.32, step: 0.02}
    replicates: 500
    analysis: {figures: settling}
