# From this folder: micromamba create -f environment.yml (or conda env create)
# It runs every lesson, papermill and nbval. For the other tests, add: pip install -e ".[test]"
name: stnoise
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - filelock
  - ipykernel
  - ipywidgets
  - jupyterlab
  - matplotlib-base
  - nbval
  - numba
  - numpy>=2.0
  - pandas
  - papermill
  - psutil
  - pytest
  - pyyaml
  - scipy
  - tqdm
  - pip
  - pip:
      - -e .
