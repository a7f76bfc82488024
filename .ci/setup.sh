# shellcheck shell=bash
# The set-up that examples/run, tests/run and .ci/run share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_folder=$root/build
library_packages=(g++ cmake ninja-build libeigen3-dev libxtensor-dev libxsimd-dev)

# With huge pages for its heap, a compiler takes a tenth less time.
with_huge_pages() {
  GLIBC_TUNABLES=${GLIBC_TUNABLES:-glibc.malloc.hugetlb=1} "$@"
}

# Installs those of these Debian packages that are missing. Where it cannot, it names them and goes
# on, since they may be there by other means; CMake says so if they are not.
need_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is not a Debian system. Meniscus needs the equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) != installed* ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} == 0)); then
    return
  elif (($(id -u) != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      return
    fi
    as_root=(sudo)
  fi
  echo "Installing with apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 ||
    echo "That failed. As root, run: apt-get install ${missing[*]}" >&2
}

# Configures the build folder with these CMake options.
configure() {
  local generator=()
  if [[ ! -f $build_folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    generator=(-G Ninja)
  fi
  cmake -S "$root" -B "$build_folder" --log-level=WARNING ${generator[@]+"${generator[@]}"} "$@" >&2
}

# One job a core, and no more than one for each 3 GB of memory.
build_jobs() {
  local cores memory
  cores=$(env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  memory=$(awk '/^MemTotal/ { print int($2 / 3e6 + 0.5) }' /proc/meminfo 2>/dev/null || echo "$cores")
  echo "${CMAKE_BUILD_PARALLEL_LEVEL:-$((memory < 1 ? 1 : memory < cores ? memory : cores))}"
}

build() {
  with_huge_pages cmake --build "$build_folder" --parallel "$(build_jobs)" "$@" >&2
}
