# The conda environment of plaidcli.nf. plaidcli is in no channel, so pip installs it from its source.
channels:
  - conda-forge
dependencies:
  - python=3.13
  - pip
  - pip:
      - ../..[anndata] # if you move this file, give the path of your copy of plaidcli
