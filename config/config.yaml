# The default study: each model's paper, and what we add to it. docs/study.md explains the keys.
seed: 1

sweeps:
  # ---- scale: Takashina and Baskett, "Exploring the effect of the spatial scale of fishery management"

  # The paper's full design: Figs 2-5 and S2-S4.
  scale:
    model: scale
    grid:
      species: [cabezon, red_abalone]
      phi: [0, 0.9]
      strategy: [UE, FE]
      scale_km: &ladder [128, 64, 32, 16, 8, 4, 2, 1]
    replicates: 100
    analysis:
      figures: [profit_by_scale, outcomes_by_scale, unprofitable_patches, net_benefit]

  # Fig. S1.
  scale_sensitivity:
    model: scale
    grid:
      settler_survival: [1e-4, 5e-4, 2.5e-3]
      cost: [1000, 3000, 9000]
      natural_mortality: [0.15, 0.25, 0.35]
      scale_km: *ladder
    replicates: 100
    analysis: {figures: sensitivity}

  # Fig. S5, which needs five sets of 100 coasts.
  scale_convergence:
    model: scale
    grid:
      scale_km: *ladder
    replicates: 500
    analysis: {figures: convergence}

  # The paper gives no alpha or K, and can be read two ways in two places. Where do its claims hold?
  scale_claims:
    model: scale
    grid:
      settler_survival: [1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3]
      capacity: [7500, 10000, 15000, 20000, 30000]
      clipping: [after, inside]
      fishing_age: [balanced, printed]
      phi: [0, 0.9]
      strategy: [UE, FE]
      scale_km: *ladder
    replicates: 100
    analysis: {figures: claims_map}
