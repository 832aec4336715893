# conda env create --file environment.yml; the versions are those of requirements.lock.
name: catchindex
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - make
  - pip:
      - --requirement requirements.lock
      - --editable .
