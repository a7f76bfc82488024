#pragma once

// What a benchmark asks of the machine: its memory bandwidth, and the memory that a run takes.

#include <meniscus/core/communicator.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <string>
#include <vector>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace benchmarks {

inline double seconds_of(std::invocable auto&& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Bytes per second of a = b + 3 c from memory, on all threads and blocks at once.
inline double triad_bandwidth(const meniscus::Communicator& blocks) {
  const std::ptrdiff_t length = (1 << 24) / blocks.size();
  std::vector<double> a(length), b(length, 1), c(length, 2);
  double best = INFINITY;
  for (int turn = 0; turn < 5; ++turn) {
    double seconds[] = {seconds_of([&] {
      meniscus::detail::share(length, length, [&](std::ptrdiff_t first, std::ptrdiff_t last) {
        std::transform(b.begin() + first, b.begin() + last, c.begin() + first, a.begin() + first,
                       [](double x, double y) { return x + 3 * y; });
      });
    })};
    blocks.maximum(seconds);
    best = std::min(best, seconds[0]);
  }
  return 3.0 * sizeof(double) * static_cast<double>(length) * blocks.size() / best;
}

/// Makes `peak_memory` count from now.
inline void forget_peak_memory() {
#ifdef __GLIBC__
  // Freed fields then go back to the system at once.
  mallopt(M_MMAP_THRESHOLD, 1 << 17);
#endif
  std::ofstream("/proc/self/clear_refs") << 5;
}

/// The most bytes that this process has had resident. Only Linux tells; elsewhere it is NaN.
inline double peak_memory() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kilobytes = 0; word == "VmHWM:" && status >> kilobytes) {
      return 1024 * kilobytes;
    }
  }
  return NAN;
}

} // namespace benchmarks
