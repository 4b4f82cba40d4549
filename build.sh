#!/usr/bin/env bash
# Builds, tries, tests and checks episweep. See `./build.sh help`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

readonly build_packages=(g++ cmake ninja-build pkg-config libhdf5-dev libfmt-dev libtomlplusplus-dev
  libcli11-dev libboost-dev libxxhash-dev libutf8proc-dev libeigen3-dev libthrust-dev libsbml5-dev
  libzip-dev libpugixml-dev libnlopt-dev zlib1g-dev)
readonly test_packages=(libgtest-dev libgmock-dev python3 python3-dev python3-venv time)
readonly slow_packages=(chromium r-base-core r-cran-ncdf4 slurmctld slurmd slurm-client munge
  hdf5-tools netcdf-bin openmpi-bin iproute2 dpkg-dev file clang-19)
readonly sanitizer_packages=(clang-19 libclang-rt-19-dev libomp-19-dev)
readonly lint_packages=(clang-format-19 clang-tidy-19 shellcheck git libsundials-dev libomp-19-dev)
readonly python=build/venv/bin/python
jobs=$(nproc)
export PYTHONDONTWRITEBYTECODE=1

usage() {
  cat <<'TEXT'
Usage: ./build.sh COMMAND

  demo      build, run the dengue studies, and write their reports
  build     build the program, as build/episweep
  test      build, and run the tests
  slow      run the slow tests, which `test` leaves out
  large     run the tests at full size, which need 9 GB of disk and about an hour
  gpu       run the tests of the CUDA back end alone, on a GPU if there is one
  lint      check the format and the lint of all code
  package   make a Debian package and a Python wheel, in build/
  sanitize  run the tests under ASan and UBSan, and the engine's under TSan
  fuzz      fuzz the readers of users' files; libFuzzer's flags may follow
  bench     run the benchmark; workloads' names may follow

If the compiler and the libraries are at hand, as in the conda environment of environment.yml, it
uses those. Otherwise, on Debian and Ubuntu, it installs the packages that it lacks, through sudo if
need be. Tests also install Python packages, into build/venv.
TEXT
}

need() {
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt. If the next step fails, install its equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if ! dpkg-query -W -f='${Status}\n' "$package" 2>/dev/null | grep -q ' ok installed'; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing: ${missing[*]}" >&2
  if ((EUID != 0)); then
    as_root=(sudo)
  fi
  if ! { "${as_root[@]}" apt-get update -qq &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null; }; then
    echo "Could not install them. Ask an administrator for: apt-get install ${missing[*]}" >&2
    echo "Or build without root: conda env create -f environment.yml; conda activate episweep" >&2
    exit 1
  fi
}

# Usage: configure FOLDER [CMAKE_FLAG...]. A folder that plain CMake has set up keeps its generator.
configure() {
  local folder=$1 generator=()
  shift
  if [[ ! -f $folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    generator=(-G Ninja)
  fi
  cmake -S . -B "$folder" "${generator[@]}" --log-level=WARNING "$@" >/dev/null
}

# Asks apt for nothing if CMake finds all that the program needs.
need_for_building() {
  local is_new=false
  [[ -f build/CMakeCache.txt ]] || is_new=true
  configure build 2>/dev/null && return
  # What CMake failed to find must not be remembered.
  if $is_new; then
    rm -rf build/CMakeCache.txt build/CMakeFiles
  fi
  need "${build_packages[@]}"
}

build() {
  configure build ${CI:+-DEPISWEEP_WERROR=ON}
  cmake --build build -j "$jobs" --target "$@"
}

python_packages() {
  cmp -s tests/requirements.txt build/venv/requirements.txt && return
  echo "Installing into build/venv: $(grep -v '^#' tests/requirements.txt | xargs)" >&2
  PATH=/usr/bin:$PATH python3 -m venv build/venv
  "$python" -m pip install -q --disable-pip-version-check -r tests/requirements.txt
  cp tests/requirements.txt build/venv/
}

build_for_tests() {
  need "${build_packages[@]}" "${test_packages[@]}"
  python_packages &
  local installing=$!
  build episweep
  wait "$installing"
  configure build -DPython_EXECUTABLE="$PWD/$python"
  build "$@"
}

# auditwheel puts a copy of every library that the program needs into the wheel.
wheel() {
  build_for_tests episweep episweep_core episweep_thrust
  "$python" -m pip install -q --disable-pip-version-check auditwheel==6.8.2 patchelf==0.19.3.0
  rm -rf build/wheel build/episweep-*.whl
  "$python" -m pip wheel -q --disable-pip-version-check --no-deps -w build/wheel \
    --config-settings=cmake.define.EPISWEEP_BUILT_IN="$PWD/build" .
  PATH=$PWD/build/venv/bin:$PATH auditwheel repair --strip -w build build/wheel/*.whl 2>build/wheel/log ||
    { cat build/wheel/log >&2 && exit 1; }
  echo "Made" build/episweep-*.whl
}

pytest() {
  "$python" -m pytest -q -ra -n "$jobs" --dist worksteal "$@"
}

# Usage: build_sanitized FOLDER SANITIZERS TARGET...
build_sanitized() {
  need "${build_packages[@]}" "${test_packages[@]}" "${sanitizer_packages[@]}"
  python_packages
  configure "$1" -DCMAKE_CXX_COMPILER=clang++-19 -DEPISWEEP_SANITIZE="$2"
  cmake --build "$1" -j "$jobs" --target "${@:3}"
}

# Kernels are not instrumented, so every build shares their cache. The tests of the stand-in driver
# check the kernels' use of memory.
sanitize() {
  build_sanitized build/asan address,undefined,fuzzer-no-link all
  ctest --test-dir build/asan -j "$jobs" --output-on-failure --no-tests=error
  # These spend their time in kernels, on host code that the other tests reach too, or they need
  # the Python module, which this build lacks.
  EPISWEEP_BUILD=build/asan pytest -m 'not slow' tests/program \
    --ignore=tests/program/test_{diagnostics,gpu,gpu_choice,gpu_in_python,manual,mixed,python,small_states}.py
  build_sanitized build/tsan thread episweep stand_in unit_tests
  TSAN_OPTIONS=halt_on_error=1 build/tsan/tests/unit_tests --gtest_brief=1 \
    --gtest_filter='Engine.*:Run.*:Store.*'
  EPISWEEP_BUILD=build/tsan TSAN_OPTIONS=halt_on_error=1 pytest -m 'not slow' \
    tests/program/test_{resuming,results}.py \
    tests/program/test_fitting.py::test_a_fit_is_the_same_on_any_number_of_threads_and_repeats_itself
  EPISWEEP_BUILD=build/tsan TSAN_OPTIONS=halt_on_error=1 pytest \
    tests/program/test_gpu_choice.py::test_threads_that_really_run_at_once_give_the_same_bits \
    tests/program/test_layouts.py::test_a_team_on_real_threads_has_no_race_and_agrees_with_the_cpu
}

fuzz() {
  build_sanitized build/asan address,undefined,fuzzer-no-link fuzz_readers
  "$python" tests/fuzz/seeds.py build/asan/corpus
  build/asan/tests/fuzz_readers build/asan/corpus -artifact_prefix=build/asan/ -max_len=4096 \
    -timeout=30 -close_fd_mask=2 -verbosity=0 -print_final_stats=1 -seed=1 -runs=50000 "$@"
}

sources() {
  git ls-files -z --cached --others --exclude-standard -- "$@"
}

lint() {
  need "${build_packages[@]}" "${test_packages[@]}" "${lint_packages[@]}"
  python_packages
  sources '*.cpp' '*.hpp' '*.h' '*.cu' | xargs -0 clang-format-19 --dry-run --Werror
  shellcheck build.sh .ci/run
  "$python" -m ruff check --no-cache tests host/python
  "$python" -m ruff format --no-cache --check tests host/python
  "$python" -m mypy --config-file tests/pyproject.toml --cache-dir build/mypy tests/bench tests/stand_in tests/lint \
    tests/fuzz tests/sbml tests/search host/python/episweep
  build episweep
  configure build/lint -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON -DCMAKE_UNITY_BUILD=OFF \
    -DPython_EXECUTABLE="$PWD/$python"
  "$python" tests/lint/tidy.py build
}

case ${1:-help} in
  build)
    need_for_building
    build episweep episweep_thrust
    ;;
  demo)
    need_for_building
    build episweep
    build/episweep run dengue-treatment -o build/dengue-treatment.h5 --overwrite
    build/episweep export build/dengue-treatment.h5
    build/episweep run dengue-uncertainty -o build/dengue-uncertainty.h5 --overwrite
    build/episweep report build/dengue-uncertainty.h5 -o build/dengue-uncertainty.html
    build/episweep run dengue-control -o build/dengue-control.h5 --overwrite
    build/episweep report build/dengue-control.h5 -o build/dengue.html \
      --target 'deaths < 2000' --over tau_1 --minimize cost --contour deaths=2000
    ;;
  test)
    build_for_tests tested
    ctest --test-dir build -j "$jobs" --output-on-failure --no-tests=error
    pytest tests/program -m 'not slow'
    ;;
  package)
    need dpkg-dev file
    wheel
    (cd build && cpack)
    ;;
  sanitize) sanitize ;;
  fuzz) fuzz "${@:2}" ;;
  slow)
    need "${slow_packages[@]}"
    build_for_tests all
    wheel
    pytest tests/program -m 'slow and not large'
    ;;
  large)
    need chromium
    build_for_tests all
    wheel
    "$python" -m pip install -q --disable-pip-version-check "$(grep ^casadi tests/bench/requirements.txt)"
    pytest tests/program -rP -m large
    EPISWEEP_KILLS=200 pytest tests/program -k kills_at_random
    ;;
  gpu)
    build_for_tests all
    # The large ones take a real GPU seconds, and the stand-in driver an hour.
    if [[ $(build/episweep doctor) == *$'\nGPU 0:'* ]]; then
      pytest tests/program -m gpu
    else
      pytest tests/program -m 'gpu and not large'
    fi
    ;;
  lint) lint ;;
  bench)
    need libsundials-dev
    build_for_tests bench_programs episweep_core
    "$python" -m pip install -q --disable-pip-version-check --only-binary :all: \
      -r tests/bench/requirements.txt || echo "Going on without some peers." >&2
    "$python" -u tests/bench/bench.py build "${@:2}"
    ;;
  help | --help | -h) usage ;;
  *)
    usage >&2
    exit 2
    ;;
esac
