#pragma once

#include <limits>
#include <string_view>

namespace meniscus {

/// The longest step that a solver allows now, and the name of the limit that sets it.
struct StepLimit {
  double dt = std::numeric_limits<double>::infinity();
  std::string_view name = "none";
};

inline StepLimit stricter(const StepLimit& a, const StepLimit& b) { return b.dt < a.dt ? b : a; }

} // namespace meniscus
