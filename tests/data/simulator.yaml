# A few dozen paths and a coarse δ, for the workflow in the CUDA simulator.
scale: tiny
scales:
  tiny: {paths: 48}
robin:
  claim_deltas: [0.1]
  deltas: [0.1]
  rounding_delta: 0.1
