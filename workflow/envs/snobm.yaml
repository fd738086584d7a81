# The workflow runs in the environment that holds snobm. For --sdm conda, set SNOBM_SOURCE to the checkout's path.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - ${SNOBM_SOURCE}
