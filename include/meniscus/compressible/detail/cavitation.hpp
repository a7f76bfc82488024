#pragma once

// Cavitation as a floor at the vapour pressure: the cut-off model, reviewed by Liu, Khoo and Xie
// (J. Comput. Phys. 201, 2004). A liquid that is stretched further opens cavities, and its pressure
// rises again only once they have closed.
//
// The fields hold the state at the floor, as if the cavities were full of liquid. That overstates
// the internal energy by q, which is their volume times the liquid's enthalpy per volume. The remap
// carries q with the liquid, so the total energy is conserved.
//
// Gas in the same cell relaxes to the vapour pressure, and the energy then gives q. If that is
// negative the cavities have closed, and the gas relaxes against a liquid that has given up q.

#include <meniscus/compressible/detail/mixed_cells.hpp>

#include <cmath>

namespace meniscus::detail {

/// Per volume of liquid at that pressure.
inline double liquid_enthalpy(const StiffenedMixture& mixture, double pressure) {
  return mixture.internal_energy(pressure, 0) + pressure;
}

/// A liquid of which less is left counts as drained. A vapour has about this share of its density.
inline constexpr double drained_share = 1e-4;

struct Cavitated {
  MixedState state;
  /// The share of the cell that the cavities take.
  double cavity;
};

/// A cell at one pressure, with its cavities closed as far as that allows, or opened.
inline Cavitated floored(const MixedState cell, double cavity, const StiffenedMixture& mixture,
                         const Relaxation& relaxation, double floor) {
  const double gas = cell.fraction;
  const double enthalpy = liquid_enthalpy(mixture, floor);
  const double lacking = enthalpy * cavity;
  const Pressures p = relaxation.admissible(cell);
  const double relief = lacking / ((1 - gas) * mixture.energy_slope(0));
  const MixedState both = relaxation.relaxed(gas, {p.liquid - relief, p.gas});
  const double alone = cell.pressure - lacking / mixture.energy_slope(gas);

  const double swollen = gas * (1 + (p.gas - floor) / mixture.fluid(1).bulk_modulus(floor));
  const double fraction = is_mixed(gas) ? relaxation.still_mixed(swollen) : gas;
  const double open =
      lacking + mixture.energy_slope(gas) * (floor - cell.pressure) +
      (fraction - gas) * (mixture.internal_energy(floor, 1) - mixture.internal_energy(floor, 0));
  // Gas that outdoes the liquid that is left takes up the cavities, even below the floor. They
  // have no mass, and would push into a thinner gas ever faster.
  const double liquid = 1 - gas - cavity;
  const double lead = gas > 0 ? liquid - greater(gas, drained_share) : 1;
  const bool torn = lesser(lesser(open, lead), 1 - swollen) > 0;
  const double closed_fraction = is_mixed(gas) ? both.fraction : gas;
  const double closed_pressure = is_mixed(gas) ? both.pressure : alone;
  return {{torn ? fraction : closed_fraction, torn ? floor : closed_pressure, 0},
          torn ? open / enthalpy : 0};
}

/// The remap of the cavities.
template <int D> struct CavityStrips {
  /// The share of each cell that they take.
  Strip cavity;

  /// Gives each slab its part of the donor's cavities. Slopes in the density or the pressure would
  /// not match them.
  [[gnu::noinline, gnu::flatten]] void remap(const StripLoops loops, MixtureStrips<D>& strips,
                                             const StiffenedMixture mixture, double floor) {
    const double enthalpy = liquid_enthalpy(mixture, floor);
    loops.faces([&](int i) {
      const Donor donor{i, loops.step, strips.swept[i] > 0};
      const double own = donor.own(cavity);
      const double density = donor.own(strips.moved.density);
      const double liquid = 1 - donor.own(strips.moved.fraction);
      const bool unsloped = lesser(own, liquid == 1 ? 1.0 : 0.0) > 0;
      const double sloped_pressure = strips.liquid.pressure[i];
      const double sloped_mass = strips.liquid.mass[i];
      const double own_pressure = donor.own(strips.moved.pressure);
      const double pressure = unsloped ? own_pressure : sloped_pressure;
      const double mass = unsloped ? density : sloped_mass;
      const double share = own * density / (donor.own(strips.old_density) * liquid);
      // The last drops stay, or a growing cavity's density would fall without bound.
      const bool drained = own > (1 - drained_share) * liquid;
      const double all = (mixture.internal_energy(pressure, 0) + floor) / enthalpy;
      const double held = strips.liquid.volume[i] * (drained ? all : share);
      strips.liquid.pressure[i] = pressure;
      strips.liquid.mass[i] = drained ? 0 : mass;
      in_slab_[i] = lesser(own, liquid) > 0 ? held : 0;
    });
    loops.cells([&](int i) {
      const int high = i + loops.step;
      cavity[i] += dot(strips.inflows(i, high), {in_slab_[i], in_slab_[high]});
    });
  }

private:
  Strip in_slab_;
};

} // namespace meniscus::detail
