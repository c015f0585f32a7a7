# conda env create -f environment.yml && conda activate tarma
# conda supplies Python and make; the libraries are those of the lock file.
name: tarma
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  - make
  - pip
  - pip:
      - -r requirements.lock
      - -e .
