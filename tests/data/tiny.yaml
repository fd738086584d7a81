# Few paths and a coarse δ, for the workflow on the stand-in driver.
scale: tiny
scales:
  tiny: {paths: 3000}
robin:
  claim_deltas: [0.1]
  deltas: [0.1]
  rounding_delta: 0.1
