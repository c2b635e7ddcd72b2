seed: 1

sweeps:
  # ---- halo: "Ocean Halos Model Proof", and Millage et al., "Self-financed marine protected areas"

  # Both models at their authors' values: Fig. 2A, and the slope dX/dL.
  halo:
    model: halo
    grid:
      variant: [proof, published]
      lease_fraction: &leases {start: 0, stop: 1, step: 0.01}
    analysis: {figures: [lease_response, fleets]}

  # The proof's open question as it poses it: one pooled stock, and constant detection.
  halo_pooled:
    model: halo
    grid:
      lease_fraction: *leases
    fixed: {pooled_share: 0.5, fixed_detection: 0.95, fine: 4000}
    analysis: {figures: lease_response}

  # The proof's equations at the article's values. Fines pay for next year's patrols, and the lag makes cycles.
  halo_cycles:
    model: halo
    grid:
      lease_fraction: *leases
    fixed:
      {access_fee: 1500, fine: 1095000, enforcement_cost: 5000, detection_rate: 5e-4, cost: 3000, trajectories: true}
    analysis: {figures: [lease_response, trajectories]}

  # Figs 2B-E. The long fee is the one for L = 0.28 in the authors' table of results.
  halo_drivers:
    model: halo
    grid:
      fine: [109500, 1095000, 10950000]
      enforcement_cost: [500, 5000, 50000]
      cost: [2400, 2700, 3000, 3300, 3600]
      retention_fished: &retentions [0.1, 0.7, 0.9]
      retention_reserve: *retentions
      access_fee: [150, 1500, 4191.26208094464, 15000]
      lease_fraction: *leases
    fixed: {variant: published}
    analysis: {figures: lease_drivers}

  # Fig. 3: budgets of 10^1, 10^1.3, ..., 10^5.8.
  halo_budget:
    model: halo
    grid:
      budget: {start: 10, stop: 630957.34448, num: 17, log: true}
      lease_fraction: *leases
    fixed: {variant: published}
    analysis: {figures: lease_map}

  # Fig. S3: the best fee for each lease zone.
  halo_fee:
    model: halo
    grid:
      access_fee: {start: 0, stop: 60000, step: 50}
      lease_fraction: *leases
    fixed: {variant: published}
    analysis: {figures: [best_fee, lease_map]}
