# The packages themselves are listed once, in pyproject.toml.
name: hybrid-precoding-companion
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15  # those for which constraints.txt has wheels
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dask,dev]
