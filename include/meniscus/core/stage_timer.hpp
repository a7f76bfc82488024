#pragma once

#include <algorithm>
#include <chrono>
#include <concepts>
#include <span>
#include <string_view>
#include <vector>

namespace meniscus {

struct StageTime {
  std::string_view name;
  double seconds = 0;
};

/// Adds up the wall time of each named stage of a step.
class StageTimer {
public:
  /// Runs the stage. `name` must outlive the timer, as a literal does.
  template <std::invocable Stage> void operator()(std::string_view name, Stage&& stage) {
    const auto start = std::chrono::steady_clock::now();
    stage();
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    const auto known = std::find_if(times_.begin(), times_.end(),
                                    [&](const StageTime& time) { return time.name == name; });
    (known != times_.end() ? *known : times_.emplace_back(StageTime{name})).seconds +=
        elapsed.count();
  }

  std::span<const StageTime> times() const { return times_; }

private:
  std::vector<StageTime> times_;
};

} // namespace meniscus
