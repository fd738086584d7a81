# A messenger leaves the nucleus of one cell, and is taken up by the next cell, by a receptor cluster, or by a pore in the
# wall, unless it decays first. Lengths are in µm and times in seconds.
domain:
  shape: box
  lower: [0, 0]
  upper: [40, 20]
  diffusivity: 100
  absorption_rate: 0.05
  patches:
    - {name: pore, center: [40, 10], radius: 2, reactivity: .inf}
traps:
  - {name: sender, shape: box, lower: [4, 4], upper: [16, 16], permeability: 20, diffusivity: 30}
  - {name: nucleus, shape: disk, center: [10, 10], radius: 3, permeability: 10, diffusivity: 10}
  - {name: receiver, shape: box, lower: [16, 6], upper: [26, 20], permeability: 20, absorption_rate: 0.5, diffusivity: 30}
  - {name: receptors, shape: disk, center: [32, 5], radius: 1.5, reactivity: 50}
start: {uniform: nucleus}
