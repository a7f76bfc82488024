#pragma once

// The exact solution of the Riemann problem between two stiffened gases.

#include <meniscus/compressible/stiffened_gas.hpp>
#include <meniscus/core/error.hpp>
#include <meniscus/core/vec.hpp>

#include <cmath>
#include <limits>

namespace meniscus {

/// One side of a Riemann problem, or its solution at one place.
struct RiemannState {
  double density = 0;
  double velocity = 0;
  double pressure = 0;
  StiffenedGas fluid{};

  double sound_speed() const { return fluid.sound_speed(density, pressure); }
};

namespace detail {

inline RiemannState mirrored(RiemannState state) {
  state.velocity = -state.velocity;
  return state;
}

/// The states that one shock or rarefaction joins to a given one. Pressures count from `floor`,
/// the lowest that both fluids bear, so that a near vacuum keeps its digits.
class WaveCurve {
public:
  struct Value {
    /// How much the wave speeds the fluid up, in its own direction, and the rise of that.
    double velocity_change;
    double slope;
  };

  WaveCurve(const RiemannState& ahead, double floor)
      : gamma_(ahead.fluid.gamma), density_(ahead.density), sound_speed_(ahead.sound_speed()),
        start_(ahead.pressure - floor), margin_(ahead.fluid.pi + floor) {}

  double start() const { return start_; }
  double impedance() const { return density_ * sound_speed_; }

  Value operator()(double level) const {
    const double rise = level - start_;
    if (rise >= 0) {
      const double stiffness = gamma_ * (start_ + margin_) + (gamma_ + 1) / 2 * rise;
      const double mass_flux = std::sqrt(density_ * stiffness);
      return {rise / mass_flux, (1 - (gamma_ + 1) / 4 * rise / stiffness) / mass_flux};
    }
    const double change = std::expm1((gamma_ - 1) / (2 * gamma_) * log_ratio(level));
    return {2 * sound_speed_ / (gamma_ - 1) * change,
            sound_speed_ * (1 + change) / (gamma_ * (level + margin_))};
  }

  double density(double level) const {
    if (level < start_) {
      return density_ * std::exp(log_ratio(level) / gamma_);
    }
    const double rise = level - start_;
    return density_ * (1 + rise / (gamma_ * (start_ + margin_) + (gamma_ - 1) / 2 * rise));
  }

private:
  double log_ratio(double level) const {
    const double change = (level - start_) / (start_ + margin_);
    return change > -0.5 ? std::log1p(change) : std::log((level + margin_) / (start_ + margin_));
  }

  double gamma_;
  double density_;
  double sound_speed_;
  double start_;
  double margin_;
};

} // namespace detail

/// Two waves and a contact. The star states lie between the waves, and share their pressure and
/// velocity, unless the fluids part so fast that a vacuum opens. The pressure there is minus the
/// smaller pi, at which that fluid has no density left.
struct RiemannSolution {
  RiemannState left;
  RiemannState left_star;
  RiemannState right_star;
  RiemannState right;

  bool has_vacuum() const { return left_star.velocity < right_star.velocity; }

  /// The state at x / t = `speed`.
  RiemannState at(double speed) const {
    if (speed <= left_star.velocity) {
      return across_left_wave(left, left_star, speed);
    }
    if (speed >= right_star.velocity) {
      return detail::mirrored(
          across_left_wave(detail::mirrored(right), detail::mirrored(right_star), -speed));
    }
    return {0, speed, left_star.pressure, (left.fluid.pi < right.fluid.pi ? left : right).fluid};
  }

private:
  static RiemannState across_left_wave(const RiemannState& ahead, const RiemannState& behind,
                                       double speed) {
    const auto [gamma, pi] = ahead.fluid;
    if (behind.pressure > ahead.pressure) {
      const double stiffness = ahead.fluid.bulk_modulus(ahead.pressure) +
                               (gamma + 1) / 2 * (behind.pressure - ahead.pressure);
      return speed < ahead.velocity - std::sqrt(stiffness / ahead.density) ? ahead : behind;
    }
    const double sound = ahead.sound_speed();
    if (speed <= ahead.velocity - sound) {
      return ahead;
    }
    const double local = (2 * sound + (gamma - 1) * (ahead.velocity - speed)) / (gamma + 1);
    if (local <= 0 || speed + local >= behind.velocity) {
      return behind;
    }
    const double expansion = std::pow(local / sound, 2 / (gamma - 1));
    return {ahead.density * expansion, speed + local,
            (ahead.pressure + pi) * expansion * detail::square(local / sound) - pi, ahead.fluid};
  }
};

namespace detail {

/// For states that are known to be valid.
inline RiemannSolution solve_valid_riemann(const RiemannState& left, const RiemannState& right) {
  const double floor = -lesser(left.fluid.pi, right.fluid.pi);
  const WaveCurve low(left, floor);
  const WaveCurve high(right, floor);
  const double parting = right.velocity - left.velocity;
  const auto solution = [&](double level, double left_velocity, double right_velocity) {
    const double pressure = level == low.start() ? left.pressure : level + floor;
    return RiemannSolution{left,
                           {low.density(level), left_velocity, pressure, left.fluid},
                           {high.density(level), right_velocity, pressure, right.fluid},
                           right};
  };

  // The acoustic estimate lies below the root, so a vacuum can open only where it is not positive.
  double level = low.start() + low.impedance() *
                                   (high.start() - low.start() - high.impedance() * parting) /
                                   (low.impedance() + high.impedance());
  if (level <= 0) {
    const double left_edge = left.velocity - low(0).velocity_change;
    const double right_edge = right.velocity + high(0).velocity_change;
    if (left_edge <= right_edge) {
      return solution(0, left_edge, right_edge);
    }
    level = greater(low.start(), high.start());
  }

  // The mismatch is concave in the level and convex in its logarithm. Newton's method in the first
  // from below, or in the second from above, therefore never passes the root.
  double velocity = 0;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const WaveCurve::Value a = low(level);
    const WaveCurve::Value b = high(level);
    const double mismatch = a.velocity_change + b.velocity_change + parting;
    velocity = left.velocity - a.velocity_change + mismatch * (a.slope / (a.slope + b.slope));
    const double step = -mismatch / (level * (a.slope + b.slope));
    // Down to a step of -1e-4 the two forms differ by under the tolerance below.
    const double next = level * (step > -1e-4 ? 1 + step : std::exp(step));
    if (!(next > std::numeric_limits<double>::min())) {
      break;
    }
    level = next;
    // Convergence is quadratic, so the next step would be about 1e-16.
    if (std::abs(step) < 1e-8) {
      break;
    }
  }
  return solution(level, velocity, velocity);
}

/// Across a vacuum, the velocity of the side that has mass left, or else the mean.
inline double contact_velocity(const RiemannSolution& solution) {
  const RiemannState& left = solution.left_star;
  const RiemannState& right = solution.right_star;
  const double mass = left.density + right.density;
  return left.velocity + (mass > 0 ? right.density / mass : 0.5) * (right.velocity - left.velocity);
}

} // namespace detail

/// Solves for a jump at x = 0. Either pressure may be negative, as long as p + pi is positive.
inline RiemannSolution solve_riemann(const RiemannState& left, const RiemannState& right) {
  const auto check = [](const RiemannState& state, std::string_view name) {
    detail::validate(state.fluid, name);
    detail::validate(state.fluid, state.density, state.pressure, name);
    detail::require_finite(detail::message("the velocity of ", name), state.velocity);
  };
  check(left, "the left state");
  check(right, "the right state");
  return detail::solve_valid_riemann(left, right);
}

} // namespace meniscus
