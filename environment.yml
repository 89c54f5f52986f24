# For conda users: `conda env create -f environment.yml`, from the root of a clone.
name: tailrisk
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
