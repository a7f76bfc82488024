#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/io/detail/signal_watch.hpp>
#include <meniscus/io/observer.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <utility>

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

[[gnu::cold]] inline void validate(const Until& until, double time, std::int64_t step) {
  if (std::isnan(until.time) || until.time < time - time_slack(time)) {
    throw InvalidInput(message("the end time is ", until.time,
                               "; it must not lie before the present time, ", time));
  }
  if (until.step < step) {
    throw InvalidInput(message("the last step is ", until.step,
                               "; it must not lie before the present step, ", step));
  }
}

/// A simulation that looks ahead through a step, and may end it early. A class that only
/// inherits this may have an `advance` of its own.
template <class S>
concept ShortensSteps = requires(S simulation) {
  { simulation.step_limit_within(1.0) } -> std::same_as<StepLimit>;
  { &S::advance_at_most } -> std::same_as<double (S::*)(double)>;
};

template <Simulation S> void step_towards(S& simulation, double target, RunStatus& status) {
  const auto start = std::chrono::steady_clock::now();
  if constexpr (ShortensSteps<S>) {
    status.limit = simulation.step_limit_within(target - status.time);
  } else {
    status.limit = simulation.step_limit();
  }
  status.dt = status.limit.dt > 0 ? even_step(status.time, target, status.limit.dt) : 0;
  if (status.dt == never) {
    throw InvalidInput("nothing limits the time step; give the run an end time or a schedule");
  }
  if (status.time + status.dt <= status.time) {
    throw SimulationError(message("the time step has collapsed to ", status.limit.dt,
                                  " under the limit of ", status.limit.name, ", in step ",
                                  status.step + 1, " at time ", status.time));
  }
  if constexpr (ShortensSteps<S>) {
    status.dt = simulation.advance_at_most(status.dt);
  } else {
    simulation.advance(status.dt);
  }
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

/// A restart must find on the disk all that was observed up to its checkpoint.
template <Simulation S, Observer<S>... Observers>
void save(S& simulation, Observers&... observers) {
  [[maybe_unused]] const auto flush = [](Observer<S> auto& observer) {
    if constexpr (requires { observer.flush(); }) {
      observer.flush();
    }
  };
  [[maybe_unused]] const auto save_by = [&](Observer<S> auto& saver) {
    if constexpr (requires { saver.wants_to_save(); }) {
      if (saver.wants_to_save()) {
        (flush(observers), ...);
        saver.save(simulation);
      }
    }
  };
  (save_by(observers), ...);
}

/// Tells the observers that save that the run ends here, and lets them.
template <Simulation S, Observer<S>... Observers>
void save_at_once(S& simulation, RunStatus status, Observers&... observers) {
  status.finished = status.interrupted = true;
  [[maybe_unused]] const auto tell = [&](Observer<S> auto& observer) {
    if constexpr (requires { observer.wants_to_save(); }) {
      notify<S>(observer, simulation, status);
    }
  };
  (tell(observers), ...);
  save<S>(simulation, observers...);
}

/// Tells all processes alike when a signal or the wall time ends a run.
class Interruption {
public:
  explicit Interruption(const Until& until) : until_(until), signals_(until.on_signal) {}

  bool is_due(const Communicator& blocks) {
    const double now = seconds_since(start_);
    longest_round_ = std::max(longest_round_, now - std::exchange(last_, now));
    return (until_.on_signal || until_.wall_time != never) &&
           blocks.any(signals_.has_caught() || now + longest_round_ > until_.wall_time);
  }

private:
  Until until_;
  SignalWatch signals_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double last_ = 0;
  /// Of a step and its outputs.
  double longest_round_ = 0;
};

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
  // A copy, since the grid may change.
  const Communicator blocks = simulation.grid().communicator();
  detail::Interruption interruption(until);
  try {
    if (simulation.steps() == 0) {
      // A flow starts when it is first asked, and an observer may ask only its modules.
      simulation.visit_diagnostics([](const Diagnostic&) {});
    }
    while (true) {
      status.time = simulation.time();
      status.step = simulation.steps();
      status.finished = status.time >= nearly_the_end || status.step >= until.step;
      status.interrupted = !status.finished && interruption.is_due(blocks);
      status.finished = status.finished || status.interrupted;
      (detail::notify<S>(observers, simulation, status), ...);
      detail::save<S>(simulation, observers...);
      if (status.finished) {
        break;
      }
      const double next = std::min({until.time, detail::next_time<S>(observers, status.time)...});
      try {
        detail::step_towards(simulation, next < nearly_the_end ? next : until.time, status);
      } catch (const GridOutgrown&) {
        detail::save_at_once<S>(simulation, status, observers...);
        throw;
      }
    }
  } catch (...) {
    failure = std::current_exception();
  }
  (detail::finish<S>(observers, failure), ...);
  try {
    if (failure) {
      std::rethrow_exception(failure);
    }
  } catch (const std::exception& error) {
    blocks.fail(error.what());
    throw;
  }
  // No process leaves before all have finished their files.
  blocks.any(false);
  return status;
}

} // namespace meniscus
