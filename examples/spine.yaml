# Calcium escapes from the head of a dendritic spine, through its neck into the dendrite.
# Lengths are in µm and times in ms. The mesh is synthetic.
domain:
  file: spine.off
  diffusivity: 0.4
  patches:
    - {name: dendrite, center: [-0.2, 0, 0], radius: 0.224, reactivity: .inf}   # the flat base, at x = 0
start: [1, 0.12, 0]
