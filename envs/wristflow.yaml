# conda env create -f envs/wristflow.yaml; then, in that environment and this checkout: pip install --no-deps .
name: wristflow
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
