# A receptor of six overlapping domains, in nm and µs. It reflects, but for two binding sites.
domain: {shape: open, diffusivity: 400}
traps:
  - file: receptor_domains.csv
    union: true
    name: receptor
    reactivity: 0
    patches:
      - {name: exposed site, center: [0, 0, 8], radius: 1, reactivity: .inf}
      - {name: site in a groove, center: [2.3, 0, 1.5], radius: 1, reactivity: .inf}
