# From this folder: micromamba create -f environment.yml (or conda env create)
# For the tests, add to it: pip install -e ".[test]"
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
  - numba
  - numpy>=2.0
  - papermill
  - psutil
  - pyyaml
  - scipy
  - tqdm
  - pip
  - pip:
      - -e .
