# Binder's environment. The versions are those of the `lab` extra in pyproject.toml, but for
# JupyterLab's: Binder brings its own, with a Notebook that works with no other.
name: l1csvd
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - ipywidgets==8.1.9
      - jupyterlab>=4
      - matplotlib==3.11.2
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - pmlb==1.0.1.post3
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - tqdm==4.70.2
      - .
