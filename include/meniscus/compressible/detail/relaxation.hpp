#pragma once

// The two fluids of a mixed cell. During a step they share its strain, and so come to differ in
// pressure; the cell's own pressure is then the one that has their total energy. At the step's end
// they relax to one pressure (Saurel, Petitpas and Berry, J. Comput. Phys. 228, 2009). For small
// changes each follows its isentrope, which is the term K div u of Kapila et al. (Phys. Fluids 13,
// 2001); unlike that term, it keeps both volumes positive at any strain.
//
// They must not relax between sweeps. One sweep stretches what the next squeezes, by far more than
// a trace of gas can follow reversibly, and each step would puff it up.
//
// In relaxing, each fluid works against the final pressure p. Its volume V then changes by
//
//   V (p_k - p) / (gamma_k (p + pi_k)),
//
// and that the two changes cancel is a quadratic equation in p.

#include <meniscus/compressible/stiffened_gas.hpp>
#include <meniscus/core/vec.hpp>

#include <cmath>
#include <limits>

namespace meniscus::detail {

inline bool is_mixed(double fraction) { return fraction * (1 - fraction) > 0; }

struct Pressures {
  double liquid;
  double gas;
};

/// A cell as the fields hold it. The gap is the gas's pressure less the liquid's.
struct MixedState {
  double fraction;
  double pressure;
  double gap;
};

class Relaxation {
public:
  /// `epsilon` is that of the numbers that the fields hold.
  Relaxation(const StiffenedMixture& mixture, double epsilon)
      : mixture_(mixture), liquid_(mixture.fluid(0)), gas_(mixture.fluid(1)), epsilon_(epsilon) {}

  Pressures pressures(const MixedState cell) const {
    const Pressures capacity = capacities(cell.fraction);
    const double unit = cell.gap / (capacity.liquid + capacity.gas);
    return {cell.pressure - unit * capacity.gas, cell.pressure + unit * capacity.liquid};
  }

  /// Per volume, above that at which both p + pi vanish. A cell must have some.
  double thermal_energy(double fraction, const Pressures p) const {
    const Pressures capacity = capacities(fraction);
    return capacity.liquid * (p.liquid + liquid_.pi) + capacity.gas * (p.gas + gas_.pi);
  }

  /// Heat, per volume, raises both temperatures by one factor. So it goes mostly to a stiff liquid,
  /// unless there is next to none.
  MixedState heated(double fraction, const Pressures p, double heat) const {
    const Pressures capacity = capacities(fraction);
    const double gap = p.gas - p.liquid;
    // From the plentiful fluid, whose pressure must not drown in the other's.
    const double excess = heat + (fraction < 0.5 ? capacity.gas : -capacity.liquid) * gap;
    return {fraction,
            (fraction < 0.5 ? p.liquid : p.gas) + excess / (capacity.liquid + capacity.gas),
            gap + (gap + gas_.pi - liquid_.pi) * heat / thermal_energy(fraction, p)};
  }

  /// Both fluids grow by that share at constant entropy, and heat takes the cell to that pressure.
  MixedState strained(const MixedState cell, double strain, double pressure) const {
    // y + sqrt(1 + y^2) stands for exp(y). It is as positive, and undoes a strain as exactly.
    const auto isentrope = [logarithm = strain / (1 + strain / 2)](double p, StiffenedGas fluid) {
      const double y = -fluid.gamma * logarithm;
      return p + (p + fluid.pi) * (y + y * y / (1 + std::sqrt(1 + y * y)));
    };
    const Pressures before = pressures(cell);
    const Pressures after{isentrope(before.liquid, liquid_), isentrope(before.gas, gas_)};
    const Pressures capacity = capacities(cell.fraction);
    const double heat =
        capacity.liquid * (pressure - after.liquid) + capacity.gas * (pressure - after.gas);
    return {cell.fraction, pressure, heated(cell.fraction, after, heat).gap};
  }

  /// A fluid without a positive p + pi takes the energy that it lacks from the other.
  Pressures admissible(const MixedState cell) const {
    const Pressures p = pressures(cell);
    const Pressures capacity = capacities(cell.fraction);
    const double rounding = 4 * epsilon_ * (std::abs(liquid_.pi) + std::abs(gas_.pi));
    const bool liquid_lacks = p.liquid + liquid_.pi <= 0;
    const bool gas_lacks = p.gas + gas_.pi <= 0;
    const Pressures least{rounding - liquid_.pi, rounding - gas_.pi};
    const double debt = liquid_lacks ? capacity.liquid * (least.liquid - p.liquid)
                                     : capacity.gas * (least.gas - p.gas);
    const double paid = debt / (liquid_lacks ? capacity.gas : capacity.liquid);
    return {liquid_lacks ? least.liquid : p.liquid - (gas_lacks ? paid : 0),
            liquid_lacks ? p.gas - paid : (gas_lacks ? least.gas : p.gas)};
  }

  MixedState relaxed(double fraction, const Pressures p) const {
    // The unknown is x = p + the lesser pi, which keeps its digits as a gas nears a vacuum.
    const double least_pi = lesser(liquid_.pi, gas_.pi);
    const double liquid_pi = liquid_.pi - least_pi;
    const double gas_pi = gas_.pi - least_pi;
    const double liquid = (1 - fraction) * (1 / liquid_.gamma);
    const double gas = fraction * (1 / gas_.gamma);
    const double liquid_x = p.liquid + least_pi;
    const double gas_x = p.gas + least_pi;
    const double a = liquid + gas;
    const double b = liquid * (liquid_x - gas_pi) + gas * (gas_x - liquid_pi);
    const double c = liquid * liquid_x * gas_pi + gas * gas_x * liquid_pi;
    const double root = std::sqrt(b * b + 4 * a * c);
    const double x = (b > 0 ? b + root : 2 * c) / (b > 0 ? 2 * a : root - b);
    // The scarcer fluid's change is the better known.
    const bool of_gas = fraction < 0.5;
    const double change = (of_gas ? gas * (gas_x - x) : liquid * (x - liquid_x)) /
                          (x + (of_gas ? gas_pi : liquid_pi));
    const bool at_rest = p.gas == p.liquid;
    return {at_rest ? fraction : still_mixed(fraction + change), at_rest ? p.gas : x - least_pi, 0};
  }

  /// A fraction that rounded to 0 or 1 would lose the mass of a fluid.
  double still_mixed(double fraction) const {
    return clamped<double>(fraction, std::numeric_limits<float>::min(), 1 - epsilon_ / 2);
  }

private:
  /// Each fluid's energy per volume of the cell and per pressure.
  Pressures capacities(double fraction) const {
    return {(1 - fraction) * mixture_.energy_slope(0), fraction * mixture_.energy_slope(1)};
  }

  StiffenedMixture mixture_;
  StiffenedGas liquid_;
  StiffenedGas gas_;
  double epsilon_;
};

} // namespace meniscus::detail
