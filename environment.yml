# From this folder: micromamba create -f environment.yml (or conda env create)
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
