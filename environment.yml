# conda env create -f environment.yml && conda activate hypolib && python -m hypolib.pipeline && dvc repro
name: hypolib
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14  # the pins have wheels for these on Windows, macOS and Linux
  - git
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[notebooks,dask,test]
