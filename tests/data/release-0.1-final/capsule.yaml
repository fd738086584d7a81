# A drug leaves a coated capsule and spreads through tissue, which clears it. A vessel carries it off faster.
# Lengths are in mm and times in hours.
domain: {shape: box, lower: [0, 0], upper: [4, 3], diffusivity: 0.3, absorption_rate: 0.1}
traps:
  - {name: capsule, shape: disk, center: [1.4, 1.5], radius: 0.5, permeability: 0.4, bias: 0.4, diffusivity: 0.1,
     initial: 1}
  - {name: vessel, shape: disk, center: [2.9, 1.9], radius: 0.25, reactivity: 2}
start: {uniform: capsule}
