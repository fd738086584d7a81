# Two mitochondria share a name, and a solid nucleus has a pore. The wall leaks a little.
domain: {shape: disk, radius: 1, reactivity: 0.2}
traps:
  - {name: mitochondria, shape: disk, center: [-0.5, 0.3], radius: 0.2, permeability: 2, absorption_rate: 5}
  - {name: mitochondria, shape: disk, center: [-0.4, -0.4], radius: 0.25, permeability: 2, absorption_rate: 5}
  - name: nucleus
    shape: disk
    center: [0.4, 0]
    radius: 0.3
    reactivity: 0
    patches: [{name: pore, center: [0.1, 0], radius: 0.1, reactivity: 10}]
start: [0, 0.7]
