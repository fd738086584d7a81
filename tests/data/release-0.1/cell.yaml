# A protein made near the edge of a cell diffuses to the nucleus, crosses its envelope and binds inside.
# Lengths are in µm and times in seconds. The outline is synthetic.
domain:
  shape: polygon
  vertices: cell_outline.csv
  diffusivity: 10
traps:
  - name: nucleus
    shape: ellipse
    center: [1, 0]
    semi_axes: [4, 3]
    angle: 20
    permeability: 10
    bias: 0.2
    absorption_rate: 3
    diffusivity: 3
start: [-6, 3]
