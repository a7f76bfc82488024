#pragma once

// The step that resolves the user's functions of time. The other limits look at the flow as it is,
// and would leap over a force that starts from zero. This one looks ahead through the step, and
// never beyond it. It keeps no state, and is the same in all blocks without a message.

#include <meniscus/core/step.hpp>
#include <meniscus/grid/side.hpp>

#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

namespace meniscus::detail {

class InputLimit {
public:
  /// What an input is, and so how far a change of it moves the fluid in a step.
  struct Effect {
    std::string_view name;
    /// The cells crossed per unit of the input and per dt^power. It is 0 if nothing moves.
    double cells = 0;
    int power = 2;
  };

  /// The step that the other limits allow, and those taken before.
  struct Proposal {
    double time;
    double dt;
    std::int64_t steps;
    double last;
    double longest;
  };

  explicit InputLimit(double cfl) : cfl_(cfl) {}

  void watch(const SpaceTimeValue& value, const Effect& effect, std::vector<Point<3>> places) {
    inputs_.push_back({value, effect, std::move(places)});
  }

  [[gnu::noinline]] StepLimit limit(Proposal step) const {
    if (std::isinf(step.dt)) {
      return first_change(step);
    }
    StepLimit limit;
    for (const Input& input : inputs_) {
      limit = stricter(limit, {resolve(input, step), input.effect.name});
    }
    return limit;
  }

  /// Evenly spread numbers between 0 and 1, in a sequence of their own for each axis.
  static double scattered(std::int64_t item, int axis) {
    constexpr double strides[] = {0.6180339887498949, 0.7548776662466927, 0.5698402909980532,
                                  0.4142135623730950};
    const double value = 0.5 + static_cast<double>(item % 1000003) * strides[axis];
    return value - std::floor(value);
  }

private:
  struct Input {
    SpaceTimeValue value;
    Effect effect;
    std::vector<Point<3>> places;
  };

  /// In a step an input may change by this much of its range: 30 steps a period of a sine.
  static constexpr double allowed = 0.2;
  /// The samples of an ordinary step, and of one that is much longer than the last.
  static constexpr std::size_t few = 64;
  static constexpr std::size_t many = 1 << 16;

  /// Nothing else limits the step, and the run has no end: look ever further.
  StepLimit first_change(Proposal step) const {
    for (step.dt = 1e-12; step.dt < 1e12 && !inputs_.empty(); step.dt *= 10) {
      if (const StepLimit found = limit(step); found.dt < step.dt) {
        return found;
      }
    }
    return {};
  }

  /// The mean over the places of the input's change between two times.
  static double change(const Input& input, double from, double to) {
    double total = 0;
    for (const Point<3>& place : input.places) {
      total += std::abs(input.value(place, to) - input.value(place, from));
    }
    return total / static_cast<double>(input.places.size());
  }

  /// The greatest change from the step's start at any place, and how long after the start it is.
  static Point<2> scan(const Input& input, const Proposal& step) {
    const std::size_t count = input.places.size();
    const std::size_t each = ((step.dt > 3 * step.last ? many : few) + count - 1) / count;
    Point<2> most{};
    for (std::int64_t item = step.steps; const Point<3>& place : input.places) {
      const double start = input.value(place, step.time);
      const double offset = scattered(item++, 3);
      for (std::size_t k = 0; k < each; ++k) {
        const double delay =
            step.dt * (static_cast<double>(k) + offset) / static_cast<double>(each);
        const double moved = std::abs(input.value(place, step.time + delay) - start);
        most = moved > most[0] && moved > 1e-12 * std::abs(start) ? Point<2>{moved, delay} : most;
      }
    }
    return most;
  }

  double resolve(const Input& input, Proposal step) const {
    // A jump is crossed in a step of this length.
    const double shortest = 1e-4 * lesser(greater(step.longest, step.dt), 1e3 * step.dt);
    double limit = std::numeric_limits<double>::infinity();
    double range = 0;
    for (int round = 0; round < 32; ++round) {
      const auto [most, delay] = scan(input, step).values;
      const double cells = most * input.effect.cells * std::pow(step.dt, input.effect.power);
      if (most == 0 || (input.effect.cells > 0 && cells < 1e-9)) {
        break;
      }
      const double moved = change(input, step.time, step.time + delay);
      range = greater(range, moved);
      for (std::int64_t k = 0; k < 8 && moved > allowed * range; ++k) {
        range = greater(range, change(input, step.time + delay, step.time * scattered(k, 0)));
      }
      double dt = step.dt;
      if (cells > 1.01 * cfl_) {
        dt *= greater(std::pow(cfl_ / cells, 1.0 / input.effect.power), 0.5);
      }
      if (moved > 1.25 * allowed * range && step.dt > shortest) {
        dt = lesser(dt, greater(delay * greater(allowed * range / moved, 0.5), shortest));
      }
      if (dt == step.dt) {
        break;
      }
      limit = step.dt = dt;
    }
    return limit;
  }

  double cfl_;
  std::vector<Input> inputs_;
};

} // namespace meniscus::detail
