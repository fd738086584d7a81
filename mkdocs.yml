site_name: snobm
site_description: Diffusion through semipermeable membranes into partially absorbing traps
strict: true
exclude_docs: tools/
hooks: [docs/tools/site.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
plugins: [search, offline]
extra: {polyfills: [assets/iframe-worker.js]}
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}

nav:
  - index.md
  - Tutorials:
      - tutorials/check-the-paper.md
      - tutorials/label-image.md
      - tutorials/mri-signal.md
  - How to:
      - how-to/install.md
      - how-to/problems.md
      - how-to/regions.md
      - how-to/files.md
      - how-to/tissue.md
      - how-to/measurements.md
      - how-to/open-space.md
      - how-to/fields.md
      - how-to/experiments.md
      - how-to/fitting.md
      - how-to/workflow.md
      - how-to/gpu-and-cluster.md
      - gallery.md
  - Reference:
      - reference/keys.md
      - reference/commands.md
      - reference/results.md
      - reference/python.md
      - reference/formats.md
      - reference/limits.md
      - reference/performance.md
      - config/README.md
      - reference/stored.md
      - CHANGELOG.md
  - Methods:
      - methods/model.md
      - methods/paper.md
      - methods/walk.md
      - methods/guide.md
      - methods/measurements.md
      - methods/open-space.md
      - methods/solvers.md
      - methods/accuracy.md
  - glossary.md
  - development.md
