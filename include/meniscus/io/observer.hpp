#pragma once

#include <meniscus/core/simulation.hpp>
#include <meniscus/io/schedule.hpp>

#include <concepts>
#include <cstdint>
#include <utility>

namespace meniscus {

/// Where a run stands.
struct RunStatus {
  Until until{};
  double time = 0;
  /// The simulation's step number, and how many of those steps this run has taken.
  std::int64_t step = 0;
  std::int64_t steps_taken = 0;
  /// The last step, and the limit that it obeyed.
  double dt = 0;
  StepLimit limit{};
  /// Wall time of this run's steps, without its observers.
  double seconds = 0;
  bool finished = false;
  /// Whether a signal, the wall time or a grid that is outgrown has finished it early.
  bool interrupted = false;
};

/// What watches a run: a function of the simulation, or an object with these members.
///
/// - `observe(simulation, status)` is called before the first step and after each step.
/// - `next_time(time)`, if there is one, gives the next time at which a step must end.
/// - `flush()`, if there is one, brings its files up to date before a checkpoint is saved.
/// - `finish()`, if there is one, is called when the run ends, also when it fails.
template <class O, class S>
concept Observer = Simulation<S> && (requires(O observer, S simulation, const RunStatus status) {
                     observer.observe(simulation, status);
                   } || std::invocable<O&, S&>);

/// The base of an observer that acts on a schedule.
class Scheduled {
public:
  explicit Scheduled(Schedule schedule) : schedule_(std::move(schedule)) {}

  double next_time(double time) const { return schedule_.next_time(time); }

protected:
  /// Holds at most once a step, so that a run that continues another repeats nothing.
  bool take_turn(const RunStatus& status) {
    const bool due =
        status.step != last_step_ &&
        schedule_.is_due(status.time, status.step, status.steps_taken == 0 || status.finished);
    last_step_ = due ? status.step : last_step_;
    return due;
  }

private:
  Schedule schedule_;
  std::int64_t last_step_ = -1;
};

/// Calls `action(simulation)`, or `action()`, on a schedule.
template <std::move_constructible Action> class Callback : public Scheduled {
public:
  Callback(Schedule schedule, Action action)
      : Scheduled(std::move(schedule)), action_(std::move(action)) {}

  template <Simulation S> void observe(S& simulation, const RunStatus& status) {
    if (!take_turn(status)) {
      return;
    }
    if constexpr (std::invocable<Action&, S&>) {
      action_(simulation);
    } else {
      action_();
    }
  }

private:
  Action action_;
};

} // namespace meniscus
