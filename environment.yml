# For systems on which pip has no pygmo. In a clone: conda env create --file environment.yml
name: archipelago
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pygmo>=2.19.5
  # The other compiled packages come from the same channel, so that they share its libraries.
  - matplotlib-base
  - numba
  - pandas
  - scipy
  - spiceypy
  - pip
  - pip:
      - .
