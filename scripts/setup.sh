# Sourced by the other scripts: installs packages and builds. All output goes to standard error.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)

main_build=${TWSTUDY_BUILD:-$root/build}

# An environment from environment.yml has all that is needed.
if [[ -e ${CONDA_PREFIX:-/nowhere}/include/papi.h ]]; then
  export TWSTUDY_NO_INSTALL=1 CMAKE_PREFIX_PATH=$CONDA_PREFIX
  export PKG_CONFIG_PATH=$CONDA_PREFIX/lib/pkgconfig:$CONDA_PREFIX/share/pkgconfig
fi

build_packages=(g++ cmake ninja-build pkg-config libpapi-dev libpfm4-dev libhwloc-dev libelf-dev
  libdw-dev libcapstone-dev libmetis-dev libcli11-dev nlohmann-json3-dev rapidjson-dev libfmt-dev libboost-dev)
analysis_packages=(python3 python3-scipy)
plot_packages=(python3-matplotlib "${analysis_packages[@]}")
test_packages=(libgtest-dev libgmock-dev git dpkg-dev file python3-pandas python3-pip python3-wheel
  "${plot_packages[@]}")
slurm_packages=(slurmctld slurmd slurm-client)

say() { echo "twstudy: $*" >&2; }

list_needs() {
  cat >&2 <<EOF
twstudy: the build needs Linux, and
  GCC 11 or Clang 14 onward, with OpenMP
  CMake 3.20, pkg-config, and Ninja or make
  the headers and libraries of libelf, libdw, libpfm4 and RapidJSON, and of PAPI 6, hwloc 2.1, Capstone 4,
  CLI11 2.1, nlohmann/json 3.10 and fmt 8, or later
On Debian and Ubuntu: apt-get install ${build_packages[*]}
Without root: conda env create -f environment.yml && conda activate twstudy
docs/installing.md has the optional parts, and says how to use a cluster's modules.
EOF
}

may_install() { [[ -z ${TWSTUDY_NO_INSTALL:-} ]] && command -v apt-get >/dev/null; }

# install PACKAGE...
# Where it cannot install, the build goes ahead: a cluster's modules may provide what is missing.
install() {
  may_install || return 0
  local present package missing=() sudo=()
  present=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
  for package; do
    [[ $'\n'$present$'\n' == *$'\n'"installed $package"$'\n'* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  if ((EUID != 0)); then
    sudo=(sudo)
    [[ -t 0 ]] || sudo=(sudo -n)
  fi
  say "installing with ${sudo[*]:+sudo }apt-get (TWSTUDY_NO_INSTALL=1 skips this): ${missing[*]}"
  # One unreachable source fails the update, but need not fail the installation.
  "${sudo[@]}" sh -c 'export DEBIAN_FRONTEND=noninteractive
      apt-get -qq update
      apt-get -qq -o DPkg::Lock::Timeout=120 --no-install-recommends install "$@" >/dev/null' \
    sh "${missing[@]}" >&2 || say "could not install them; trying to build without"
}

# The newest that rcc supports, since an old Clang cannot read all the C++ that g++ can.
clang_version() {
  may_install || return 0
  apt-cache pkgnames libclang-cpp | sed -n 's/^libclang-cpp\([0-9]\+\)-dev$/\1/p' | sort -n |
    awk -v newest="$(sed -n 's/^set(tw_newest_clang \([0-9]*\)).*/\1/p' "$root/cmake/Clang.cmake")" \
      '$1 <= newest' | tail -n 1
}

install_clang() {
  local version
  version=$(clang_version)
  install "libclang${version:+-$version}-dev" "libclang-cpp$version-dev" "llvm${version:+-$version}-dev"
}

# with_huge_pages COMMAND...
# Compilers take much memory, and run faster if the C library asks for it in huge pages.
with_huge_pages() { GLIBC_TUNABLES=${GLIBC_TUNABLES:-glibc.malloc.hugetlb=1} "$@"; }

# As many compilers as there are CPUs, if each can have 1.5 GiB.
build_jobs() {
  local cpus by_memory
  cpus=$(env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc)
  by_memory=$(awk '/^MemAvailable:/ { print int($2 / 1572864) + ($2 < 1572864) }' /proc/meminfo)
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cpus < by_memory ? cpus : by_memory))}"
}

# configure FOLDER [CMAKE_OPTION]...
configure() {
  local folder=$1 cache=$1/CMakeCache.txt generator=()
  shift
  # CMake refuses a folder that was made for a checkout somewhere else.
  if [[ -e $cache ]] && ! grep -qxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$cache"; then
    rm -rf "$cache" "$folder/CMakeFiles" "$folder/configured"
  fi
  [[ -e $cache && -e $folder/configured && ($# == 0 || $(<"$folder/configured") == "$*") ]] &&
    return
  [[ ! -e $cache ]] && command -v ninja >/dev/null && generator=(-G Ninja)
  install_clang
  say "building in $folder; the first time takes a minute or two"
  if ! cmake -S "$root" -B "$folder" "${generator[@]}" "$@" >"$folder/configure.log" 2>&1; then
    tail -n 25 "$folder/configure.log" >&2
    [[ -e $folder/configured ]] || rm -f "$cache"  # it would remember the wrong compiler
    list_needs
    return 1
  fi
  echo "$*" >"$folder/configured"
}

# build FOLDER "TARGET..." [CMAKE_OPTION]...
# Shows the compiler's output only if it fails, and on a terminal a progress line.
build() (
  local folder=$1 targets line status=0
  read -ra targets <<<"$2"
  shift 2
  mkdir -p "$folder" && exec 9>"$folder/lock" || {
    say "cannot write $folder; work in a checkout of your own"
    exit 1
  }
  flock 9 2>/dev/null || true  # scripts may start at once; some file systems have no locks
  configure "$folder" "$@" || exit
  with_huge_pages cmake --build "$folder" --target "${targets[@]}" -j "$(build_jobs)" 2>&1 |
    tee "$folder/build.log" | while IFS= read -r line; do
      if [[ -t 2 && $line == \[*\]\ @(Building|Linking)* ]]; then
        printf '\r\033[Kbuilding %s]' "${line%%]*}" >&2
      fi
    done || status=$?
  [[ ! -t 2 ]] || printf '\r\033[K' >&2
  ((status == 0)) && exit
  grep -v '^\[' "$folder/build.log" | tail -n 60 >&2
  say "the build failed; all its output is in $folder/build.log"
  exit 1
)
