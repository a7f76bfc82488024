#pragma once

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
    add(name, std::chrono::steady_clock::now() - start);
  }

  std::span<const StageTime> times() const { return times_; }

private:
  [[gnu::noinline]] void add(std::string_view name, std::chrono::duration<double> elapsed) {
    for (StageTime& time : times_) {
      if (time.name == name) {
        time.seconds += elapsed.count();
        return;
      }
    }
    times_.push_back({name, elapsed.count()});
  }

  std::vector<StageTime> times_;
};

} // namespace meniscus
