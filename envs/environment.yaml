# conda supplies only Python, and pip the same pins that the tests run on.
name: fishsweep
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
