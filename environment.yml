# All that twstudy needs, for a machine on which you are not root. See docs/installing.md.
name: twstudy
channels:
  - conda-forge
dependencies:
  - gxx_linux-64=15
  - cmake
  - ninja
  - pkg-config
  - libcapstone
  - cli11
  - elfutils
  - fmt
  - libboost-headers
  - libhwloc
  - metis
  - nlohmann_json
  - papi
  - rapidjson
  - zlib  # pkg-config wants these two for libelf and hwloc
  - libxml2-devel
  - clangdev=22
  - llvmdev=22
  - python
  - matplotlib-base
  - scipy
  # For the tests.
  - gtest
  - gmock
  - pandas
  - pip
  - setuptools
  - wheel
