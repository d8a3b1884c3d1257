# The software of the jobs under `snakemake --sdm conda`; the workflow supplies prvem itself.
# The libraries are the same wheels as in requirements.lock, so the numbers are the same too.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - h5py==3.16.0
      - jinja2==3.1.6
      - jsonschema==4.26.0
      - matplot2tikz==0.5.4
      - matplotlib==3.11.2
      - meshio==5.3.5
      - mpmath==1.3.0
      - numpy==2.4.6
      - pandas==3.1.2
      - psutil==7.2.2
      - pyyaml==6.0.5
      - scipy==1.17.1
      - shapely==2.2.0
      - snakemake==9.27.2
      - sympy==1.14.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
