seed: 1

sweeps:
  # ---- schaefer: Takashina and Mougi, "Maximum sustainable yields from a spatially-explicit harvest model"

  # Figs 2, 3 and A1. The paper has r = 1 alone; the other values test its claim that r does not matter.
  schaefer:
    model: schaefer
    grid:
      k_ratio: [2, 10]
      exchange_rate: [0, 1, 10, 100, 1000]
      growth_rate: [0.2, 1, 5]
      area_fraction: {start: 0.001, stop: 0.999, step: 0.001}
    analysis: {figures: [msy_by_area, rates_by_area, well_mixed_limit]}

  # Beyond the paper: where is the overestimate large, and where does a rate for each patch remove it?
  schaefer_map:
    model: schaefer
    grid:
      k_ratio: {start: 1, stop: 100, num: 241, log: true}
      exchange_rate: {start: 0.01, stop: 1000, num: 401, log: true}
    analysis: {figures: overestimate_map}

  # Eq. 7, on five patches of equal area. The paper gives no example, so these capacities are ours.
  schaefer_patches:
    model: schaefer
    grid:
      exchange_rate: {start: 0.01, stop: 1e4, num: 241, log: true}
    fixed: {capacities: [10, 20, 40, 70, 100]}
    analysis: {figures: msy_by_exchange}
