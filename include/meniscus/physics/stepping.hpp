#pragma once

// The transport velocity lives half a step behind everything else. One step first kicks it from
// the middle of the last step to the middle of this one, and then moves the fluid with it.

#include <meniscus/core/error.hpp>
#include <meniscus/core/step.hpp>
#include <meniscus/grid/archive.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

namespace meniscus {

/// How viscosity and conduction advance. Both schemes are second order, with variable steps.
enum class Diffusion {
  implicit,
  /// Explicit, so the step shrinks with the square of the spacing.
  adams_bashforth
};

struct Stepping {
  /// The cells that the fluid may cross in one step, summed over the axes.
  double cfl = 0.5;
  /// A factor on the capillary limit, sqrt(mean density h^3 / (pi sigma)).
  double capillary = 1;
  /// The bend of a temperature's history allowed in one step, over the spread of temperatures.
  double thermal = 0.005;
  double max_step = std::numeric_limits<double>::infinity();
  Diffusion diffusion = Diffusion::implicit;
  /// What the projection may leave of the divergence, over that of one face's fastest flux.
  double divergence_tolerance = 1e-6;
  /// The error allowed in the change of the viscous acceleration over one step. From the default
  /// up, a mildly stiff step takes a polynomial of second order in time instead of iterating.
  double viscous_tolerance = 1e-2;
  /// The relative error that a creeping flow may have from added inertia, which lengthens its
  /// capillary step. Zero turns that off.
  double creeping_tolerance = 5e-3;
  /// A smooth interface takes steps beyond the capillary limit, in which surface tension overlooks
  /// ripples that turn it by up to so many radians in a cell. Zero turns that off.
  double ripple_tolerance = 0.05;
};

/// The times of one step.
struct StepTimes {
  /// When it starts.
  double time;
  double dt;
  /// From the middle of the last step to the middle of this one.
  double kick;
};

namespace detail {

inline void validate(const Stepping& stepping) {
  require_positive("the CFL number", stepping.cfl);
  require_within("the CFL number", stepping.cfl, 0, 0.7);
  require_positive("the factor on the capillary limit", stepping.capillary);
  require_positive("the thermal tolerance", stepping.thermal);
  if (stepping.max_step != std::numeric_limits<double>::infinity()) {
    require_positive("the longest step", stepping.max_step);
  }
  require_within("the divergence tolerance", stepping.divergence_tolerance, 0, 1e-2);
  require_within("the viscous tolerance", stepping.viscous_tolerance, 1e-12, 0.1);
  require_within("the creeping tolerance", stepping.creeping_tolerance, 0, 0.1);
  require_within("the ripple tolerance", stepping.ripple_tolerance, 0, 0.1);
}

/// The weight of the new value in a diffusion term that spans three time levels. One half would be
/// Crank-Nicolson; 9/16 is as accurate, and damps the stiffest modes threefold each step.
inline double implicit_weight(Diffusion diffusion) {
  return diffusion == Diffusion::implicit ? 9.0 / 16 : 0;
}

/// Lets the step start small and grow smoothly, and notices when it collapses.
class StepHistory {
public:
  /// `physical` holds at every step; `first` bounds only the first.
  StepLimit limit(const StepLimit& physical, double first) const {
    if (last_step_ == 0) {
      return stricter(physical, {std::min(physical.dt / 10, first), "start"});
    }
    // A step cut short to meet an output time does not hold back the next.
    const double base = std::clamp(last_limit_, last_step_, 2 * last_step_);
    return stricter(physical, {growth * base, "growth"});
  }

  bool has_collapsed(const StepLimit& physical, double time) const {
    return !(physical.dt > std::max(1e-8 * longest_step_, 1e-14 * std::abs(time)));
  }

  void record(double dt, const StepLimit& limit) {
    last_step_ = dt;
    last_limit_ = limit.dt;
    longest_step_ = std::max(longest_step_, dt);
  }

  /// A step that the user has chosen may show its harm only many steps later.
  void note_excess(double dt, const StepLimit& physical) {
    if (dt > excess_ * physical.dt) {
      excess_ = dt / physical.dt;
      exceeded_ = physical.name;
    }
  }

  /// What a message of failure ends with.
  std::string advice() const {
    return exceeded_.empty() ? ""
                             : message("; advance(dt) was given ", excess_, " times the limit of ",
                                       exceeded_, ", so call advance() or advance_at_most(dt)");
  }

  double last_step() const { return last_step_; }
  double longest_step() const { return longest_step_; }

  void keep(Archive& archive) {
    archive("last_step", last_step_);
    archive("last_limit", last_limit_);
    archive("longest_step", longest_step_);
  }

private:
  static constexpr double growth = 1.2;

  double last_step_ = 0;
  double last_limit_ = 0;
  double longest_step_ = 0;
  /// The limits have about this much margin.
  double excess_ = 1.2;
  std::string exceeded_;
};

} // namespace detail
} // namespace meniscus
