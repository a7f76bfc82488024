#pragma once

#include <meniscus/core/error.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>
#include <vector>

namespace meniscus {
namespace detail {

inline constexpr double never = std::numeric_limits<double>::infinity();

/// Times that differ by less than this are one time: 3 * 0.1 and 0.3, say.
inline double time_slack(double time) { return 1e-12 * std::abs(time); }

} // namespace detail

/// When an observer acts. It holds no state, so a run may stop and go on at any step.
/// Build it with `every`, `every_steps`, `at_times` or `when`; by default it is every step.
class Schedule {
public:
  /// The first time after `time` at which a step must end, or infinity.
  double next_time(double time) const { return first_time_after(time + detail::time_slack(time)); }

  /// `at_run_boundary` says that this is the first or the last state of a run.
  bool is_due(double time, std::int64_t step, bool at_run_boundary) const {
    const double slack = detail::time_slack(time);
    const double before = std::nextafter(time - slack, -detail::never);
    return (at_run_boundary && !times_only_) || (test_ && test_(time, step)) ||
           first_time_after(before) <= time + slack;
  }

private:
  using Test = std::function<bool(double, std::int64_t)>;

  friend Schedule every(double interval);
  friend Schedule at_times(std::vector<double> times);
  friend Schedule when(Test test);

  double first_time_after(double time) const {
    if (interval_ > 0) {
      const double count = std::round(time / interval_);
      return (count * interval_ > time ? count : count + 1) * interval_;
    }
    const auto later = std::upper_bound(times_.begin(), times_.end(), time);
    return later == times_.end() ? detail::never : *later;
  }

  Test test_ = [](double /*time*/, std::int64_t /*step*/) { return true; };
  double interval_ = 0;
  std::vector<double> times_;
  bool times_only_ = false;
};

/// After the steps for which `test(time, step)` holds, and at the start and end of a run.
inline Schedule when(std::function<bool(double, std::int64_t)> test) {
  Schedule schedule;
  schedule.test_ = std::move(test);
  return schedule;
}

/// At each multiple of `interval`, and at the start and end of a run.
inline Schedule every(double interval) {
  detail::require_positive("a schedule's interval", interval);
  Schedule schedule = when({});
  schedule.interval_ = interval;
  return schedule;
}

/// At each multiple of `count` steps, and at the start and end of a run.
inline Schedule every_steps(std::int64_t count) {
  detail::require_positive("a schedule's number of steps", static_cast<double>(count));
  return when([count](double /*time*/, std::int64_t step) { return step % count == 0; });
}

/// At these times and no others.
inline Schedule at_times(std::vector<double> times) {
  for (const double time : times) {
    detail::require_non_negative("a scheduled time", time);
  }
  std::sort(times.begin(), times.end());
  Schedule schedule = when({});
  schedule.times_ = std::move(times);
  schedule.times_only_ = true;
  return schedule;
}

/// Where a run ends: at the first of these that is reached.
struct Until {
  double time = detail::never;
  std::int64_t step = std::numeric_limits<std::int64_t>::max();

  double wall_time = detail::never;
  bool on_signal = false;

  Until or_step(std::int64_t number) const { return {time, number, wall_time, on_signal}; }

  /// Or before another step would take the run beyond so many seconds.
  Until or_wall_time(double seconds) const {
    detail::require_positive("the wall time", seconds);
    return {time, step, seconds, on_signal};
  }

  /// Or after the step in which SIGUSR1, SIGTERM or SIGINT arrives.
  Until or_signal() const { return {time, step, wall_time, true}; }
};

inline Until until(double time) {
  detail::require_non_negative("the end time", time);
  return {.time = time};
}

inline Until until_step(std::int64_t number) { return {.step = number}; }

} // namespace meniscus
