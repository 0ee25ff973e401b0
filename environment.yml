# The packages of pyproject.toml, for conda users. This file has not been run through conda; a test
# only keeps it in agreement with pyproject.toml and requirements.lock.
name: lbcbook
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - filelock>=3.13
  - galois>=0.4.6
  - h5py>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - markdown-it-py>=3.0
  - matplotlib>=3.9
  - mdit-py-plugins>=0.4
  - nbformat>=5.10
  - nbval>=0.11
  - numba>=0.61
  - numpy>=2.2
  - pandas>=2.2
  - papermill>=2.6
  - pygments>=2.17
  - scipy>=1.13
  - tqdm>=4.66
  - pip
  - pip:
      - latex2mathml>=3.77
      - schemdraw>=0.19
      - -e .
