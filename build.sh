#!/usr/bin/env bash
# Builds, tries, tests and checks episweep. See `./build.sh help`.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

readonly build_packages=(g++ cmake ninja-build pkg-config libhdf5-dev libfmt-dev libtomlplusplus-dev
  libcli11-dev libboost-dev libxxhash-dev libutf8proc-dev libeigen3-dev libthrust-dev)
readonly test_packages=(libgtest-dev libgmock-dev python3 python3-venv time chromium)
readonly lint_packages=(clang-format-19 clang-tidy-19 shellcheck git)
readonly python=build/venv/bin/python
jobs=$(nproc)
export PYTHONDONTWRITEBYTECODE=1

usage() {
  cat <<'TEXT'
Usage: ./build.sh COMMAND

  demo    build, run the dengue studies, and write a report
  build   build the program, as build/episweep
  test    build, and run the tests
  slow    run the slow tests, which `test` leaves out
  lint    check the format and the lint of all code
  bench   run the benchmark; workloads' names may follow

On Debian and Ubuntu each command first installs the packages that it lacks, through sudo if need
be. Tests also install Python packages, into build/venv.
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
  build "$@"
  wait "$installing"
}

program_tests() {
  "$python" -m pytest -q -ra -n "$jobs" --dist worksteal tests/program "$@"
}

sources() {
  git ls-files -z --cached --others --exclude-standard -- "$@"
}

lint() {
  need "${build_packages[@]}" "${test_packages[@]}" "${lint_packages[@]}"
  python_packages
  sources '*.cpp' '*.hpp' '*.h' '*.cu' | xargs -0 clang-format-19 --dry-run --Werror
  shellcheck build.sh .ci/run
  "$python" -m ruff check --no-cache tests
  "$python" -m ruff format --no-cache --check tests
  "$python" -m mypy --config-file tests/pyproject.toml --cache-dir build/mypy tests/bench tests/stand_in tests/lint
  build episweep
  configure build/lint -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON
  "$python" tests/lint/tidy.py build
}

case ${1:-help} in
  build)
    need "${build_packages[@]}"
    build episweep
    ;;
  demo)
    need "${build_packages[@]}"
    build episweep
    build/episweep run dengue-treatment -o build/dengue-treatment.h5 --overwrite
    build/episweep export build/dengue-treatment.h5
    build/episweep run dengue-uncertainty -o build/dengue-uncertainty.h5 --overwrite
    build/episweep report build/dengue-uncertainty.h5 -o build/dengue.html
    ;;
  test)
    build_for_tests all
    ctest --test-dir build -j "$jobs" --output-on-failure --no-tests=error
    program_tests -m 'not slow'
    ;;
  slow)
    build_for_tests all
    program_tests -m slow
    ;;
  lint) lint ;;
  bench)
    build_for_tests episweep odeint_peer
    "$python" -u tests/bench/bench.py build "${@:2}"
    ;;
  help | --help | -h) usage ;;
  *)
    usage >&2
    exit 2
    ;;
esac
