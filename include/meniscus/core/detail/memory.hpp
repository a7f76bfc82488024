#pragma once

#include <meniscus/core/error.hpp>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string_view>

#if __has_include(<unistd.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace meniscus::detail {

/// Refuses what cannot fit, since the system would grant it and kill the program later. `sharers`
/// processes on this machine each ask for `bytes`.
[[gnu::cold]] inline void require_memory(std::string_view what, double bytes, int sharers = 1) {
  double available = std::numeric_limits<double>::infinity();
#if __has_include(<unistd.h>)
  available = static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
              static_cast<double>(sysconf(_SC_PAGESIZE)) / sharers;
  if (double limit = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> limit) {
    available = std::min(available, limit / sharers);
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    available = std::min(available, static_cast<double>(limit.rlim_cur));
  }
#endif
  if (bytes > available) {
    const auto gigabytes = [](double size) { return std::round(size / 1e7) / 100; };
    throw InvalidInput(message(what, " needs at least ", gigabytes(bytes),
                               " GB of memory; this process may have ", gigabytes(available),
                               " GB, so use fewer cells or more machines"));
  }
}

} // namespace meniscus::detail
