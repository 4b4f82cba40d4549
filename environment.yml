# Builds episweep without root, from conda-forge alone. See docs/installing.md.
name: episweep
channels:
  - conda-forge
  - nodefaults
dependencies:
  - cxx-compiler
  - c-compiler
  - cmake
  - ninja
  - pkg-config
  - cccl
  - cli11
  - eigen
  - fmt
  - hdf5
  - libboost-devel
  - libiconv
  - libsbml
  - libutf8proc
  - libzip
  - nlopt
  - pugixml
  - tomlplusplus
  - xxhash
  - zlib
