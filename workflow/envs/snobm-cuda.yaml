# The same as snobm.yaml, with the extra that GPU jobs need.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - ${SNOBM_SOURCE}[cuda]
