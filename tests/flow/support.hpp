#pragma once

#include "../../examples/common/flow.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>
#include <tuple>
#include <vector>

namespace flow_tests {

using namespace meniscus;
using std::numbers::pi;

inline double relative_error(double value, double exact) { return std::abs(value / exact - 1); }

inline double total_mass(const auto& flow) {
  double mass = 0;
  for (const auto& region : flow.regions()) {
    mass += region.mass;
  }
  return mass;
}

struct Peak {
  double time;
  double value;
};

/// Runs to the end, and returns the maxima of `signal()` on the way, each through a parabola.
inline std::vector<Peak> peaks(auto& flow, double end, const auto& signal) {
  std::vector<Peak> samples;
  run(flow, until(end), [&](const auto&) { samples.push_back({flow.time(), signal()}); });
  std::vector<Peak> found;
  for (std::size_t i = 1; i + 1 < samples.size(); ++i) {
    const auto [a, b, c] = std::tuple(samples[i - 1], samples[i], samples[i + 1]);
    if (b.value > a.value && b.value >= c.value) {
      const double before = (b.value - a.value) / (b.time - a.time);
      const double bend = ((c.value - b.value) / (c.time - b.time) - before) / (c.time - a.time);
      const double slope = before + bend * (b.time - a.time);
      found.push_back({b.time - slope / (2 * bend), b.value - slope * slope / (4 * bend)});
    }
  }
  return found;
}

inline double period(const std::vector<Peak>& found) {
  return (found.back().time - found.front().time) / static_cast<double>(found.size() - 1);
}

} // namespace flow_tests
