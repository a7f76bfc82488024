#pragma once

#include <meniscus/io/observer.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>

namespace meniscus {
namespace detail {

/// The first of the fewest equal steps, none longer than `longest`, from `time` to `target`.
inline double even_step(double time, double target, double longest) {
  if (target == never) {
    return longest;
  }
  const double left = target - time;
  const double steps = std::ceil((left - time_slack(target)) / longest);
  if (steps > 1) {
    return left / steps;
  }
  // The difference is rounded, and may not add up to the target again.
  return time + left == target ? left : std::nextafter(left, time + left < target ? never : 0);
}

inline double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline void validate(const Until& until, double time, std::int64_t step) {
  if (std::isnan(until.time) || until.time < time - time_slack(time)) {
    throw InvalidInput(message("the end time is ", until.time,
                               "; it must not lie before the present time, ", time));
  }
  if (until.step < step) {
    throw InvalidInput(message("the last step is ", until.step,
                               "; it must not lie before the present step, ", step));
  }
}

template <Simulation S> void step_towards(S& simulation, double target, RunStatus& status) {
  const auto start = std::chrono::steady_clock::now();
  status.limit = simulation.step_limit();
  status.dt = status.limit.dt > 0 ? even_step(status.time, target, status.limit.dt) : 0;
  if (status.dt == never) {
    throw InvalidInput("nothing limits the time step; give the run an end time or a schedule");
  }
  if (status.time + status.dt <= status.time) {
    throw SimulationError(message("the time step has collapsed to ", status.limit.dt,
                                  " under the limit of ", status.limit.name, ", in step ",
                                  status.step + 1, " at time ", status.time));
  }
  simulation.advance(status.dt);
  ++status.steps_taken;
  status.seconds += seconds_since(start);
}

template <Simulation S>
void notify(Observer<S> auto& observer, S& simulation, const RunStatus& status) {
  if constexpr (requires { observer.observe(simulation, status); }) {
    observer.observe(simulation, status);
  } else {
    observer(simulation);
  }
}

template <Simulation S> double next_time(const Observer<S> auto& observer, double time) {
  if constexpr (requires { observer.next_time(time); }) {
    return observer.next_time(time);
  } else {
    return never;
  }
}

/// Keeps the first failure, so that every observer gets to finish.
template <Simulation S> void finish(Observer<S> auto& observer, std::exception_ptr& failure) {
  if constexpr (requires { observer.finish(); }) {
    try {
      observer.finish();
    } catch (...) {
      failure = failure ? failure : std::current_exception();
    }
  }
}

} // namespace detail

/// Steps the simulation to the end, landing on each time that an observer asks for.
template <Simulation S, Observer<S>... Observers>
RunStatus run(S& simulation, const Until& until, Observers&&... observers) {
  detail::validate(until, simulation.time(), simulation.steps());
  const double nearly_the_end =
      until.time == detail::never ? until.time : until.time - detail::time_slack(until.time);
  RunStatus status{.until = until};
  std::exception_ptr failure;
  try {
    while (true) {
      status.time = simulation.time();
      status.step = simulation.steps();
      status.finished = status.time >= nearly_the_end || status.step >= until.step;
      (detail::notify<S>(observers, simulation, status), ...);
      if (status.finished) {
        break;
      }
      const double next = std::min({until.time, detail::next_time<S>(observers, status.time)...});
      detail::step_towards(simulation, next < nearly_the_end ? next : until.time, status);
    }
  } catch (...) {
    failure = std::current_exception();
  }
  (detail::finish<S>(observers, failure), ...);
  if (failure) {
    std::rethrow_exception(failure);
  }
  return status;
}

} // namespace meniscus
