# Water exchanges between packed cells, their nuclei and the space around them. The volume is synthetic, and repeats.
units: {length: um, time: ms}
domain: {shape: box, lower: [0, 0, 0], upper: [24, 24, 24], periodic: true, diffusivity: 2}
traps:
  - {file: packed_cells.tif, scale: file, select: [1, 2, 3, 4, 5, 6, 7, 8], permeability: 0.04, diffusivity: 1}
  - {file: packed_cells.tif, scale: file, select: 100, name: nucleus, permeability: 0.2, diffusivity: 1.3}
