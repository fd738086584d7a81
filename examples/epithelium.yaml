# A drug crosses a sheet of cells from the top, and binds in their nuclei or leaves at the bottom.
# Lengths are in µm and times in seconds. In the synthetic image, cells have the labels 1 to 12, and nuclei 100.
domain: {shape: box, lower: [0, 0], upper: [48, 32], diffusivity: 100, reactivity: [0, 0, 0, 50]}
traps:
  - {file: epithelium.png, scale: 0.4, select: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], permeability: 10, diffusivity: 30}
  - {file: epithelium.png, scale: 0.4, select: 100, name: nucleus, permeability: 20, absorption_rate: 2, diffusivity: 30}
start: [24, 1]
