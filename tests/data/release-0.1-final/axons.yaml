# Water exchanges between packed axons and the space around them. The packing is synthetic, and repeats.
units: {length: um, time: ms}
domain: {shape: box, lower: [0, 0], upper: [13, 13], periodic: true, diffusivity: 2}
traps: {file: axons.csv, permeability: 0.04, diffusivity: 1.7}   # P = κ/2 = 20 µm/s
