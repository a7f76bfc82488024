#pragma once

#include <meniscus/core/detail/platform.hpp>
#include <meniscus/core/error.hpp>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <string_view>

namespace meniscus::detail {

/// The least limit on memory of this process's control groups, of version 1 or 2, and of all the
/// groups above them. `root` is that of the file system.
[[gnu::cold]] inline double cgroup_memory_limit(const std::string& root = "") {
  double least = std::numeric_limits<double>::infinity();
  std::ifstream groups(root + "/proc/self/cgroup");
  // A line is NUMBER:CONTROLLERS:PATH, and version 2 names no controllers.
  for (std::string line; std::getline(groups, line);) {
    const std::size_t path = line.find(":/");
    const bool unified = line.starts_with("0::");
    if (path == std::string::npos || (!unified && line.find("memory") > path)) {
      continue;
    }
    for (std::size_t end = line.size(); end > path && end != std::string::npos;
         end = line.rfind('/', end - 1)) {
      std::ifstream file(message(root, "/sys/fs/cgroup", unified ? "" : "/memory",
                                 line.substr(path + 1, end - path - 1),
                                 unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (double limit = 0; file >> limit) {
        least = std::min(least, limit);
      }
    }
  }
  return least;
}

/// The bytes that each of `sharers` processes on this machine may take beside what it holds.
[[gnu::cold]] inline double available_memory(int sharers) {
  const MemoryFigures memory = memory_figures();
  return std::min(std::min(memory.physical, cgroup_memory_limit()) / sharers - memory.resident,
                  memory.address_limit - memory.addressed);
}

/// Refuses what cannot fit, since the system would grant it and kill the program later.
[[gnu::cold]] inline void require_memory(std::string_view what, double bytes, int sharers = 1) {
  if (const double available = available_memory(sharers); bytes > available) {
    const auto gigabytes = [](double size) { return std::round(std::max(size, 0.0) / 1e7) / 100; };
    throw InvalidInput(message(what, " needs at least ", gigabytes(bytes),
                               " GB of memory; this process may have ", gigabytes(available),
                               " GB more, so use fewer cells or more machines"));
  }
}

} // namespace meniscus::detail
