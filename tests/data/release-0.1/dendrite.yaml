# A receptor diffuses in the membrane of a dendrite from near the soma, at the left, until a synapse takes it in.
# Lengths are in µm and times in seconds. The far end absorbs: a receptor that gets there is lost to this stretch.
domain:
  shape: polygon
  vertices: [[0, 0], [10, 0], [10, 3], [0, 3]]
  diffusivity: 0.1
  reactivity: [0, .inf, 0, 0]
traps: synapses.csv
start: [0.5, 1.5]
