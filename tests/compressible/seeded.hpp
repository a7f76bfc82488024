#pragma once

// Seeded set-ups that nobody has looked at: a shock meets drops, bubbles, films and solids.

#include <meniscus/compressible/compressible.hpp>
#include <meniscus/grid/stretched_grid.hpp>

#include <cmath>
#include <random>

namespace seeded {

using namespace meniscus;
using Flow = CompressibleFlow<StretchedGrid<2>, FiveEquation>;

/// The Rankine-Hugoniot state behind a shock that runs along x into fluid at rest.
inline FluidState<2> shocked(const StiffenedGas& fluid, const FluidState<2>& still,
                             double pressure) {
  const double rise = pressure - still.pressure;
  const double stiffness = fluid.bulk_modulus(still.pressure) + (fluid.gamma + 1) / 2 * rise;
  return {still.density / (1 - rise / stiffness),
          {rise / std::sqrt(still.density * stiffness), 0},
          pressure};
}

/// The standard fixes what the engine gives, but not what its distributions do.
class Dice {
public:
  explicit Dice(unsigned seed) : engine_(seed) { engine_.discard(10); }

  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_()) / 0x1p32;
  }
  int below(int count) { return static_cast<int>(between(0, count)); }

private:
  std::mt19937 engine_;
};

inline Sides sides(Dice& dice) {
  const Side kinds[] = {no_slip(), non_reflecting(), outflow(), periodic()};
  Sides sides{.left = kinds[dice.below(2)],
              .right = kinds[dice.below(3)],
              .bottom = kinds[dice.below(2)],
              .top = kinds[dice.below(4)]};
  if (sides.top.kind == Side::Kind::periodic) {
    sides.bottom = periodic();
  }
  return sides;
}

struct Setup {
  Flow flow;

  double end;
};

/// Even seeds have a shock of up to 5 GPa in water, and odd ones of up to Mach 10 in air. A quarter
/// of each have the strongest. The run lasts twice as long as the shock takes to cross the box.
inline Setup shock(unsigned seed, int rows) {
  Flow::Options options;
  Dice dice(seed);
  const bool in_water = seed % 2 == 0;
  const double strength = std::min(dice.between(0, 4.0 / 3), 1.0);
  const double mach = 1.1 + 8.9 * strength;
  const double pressure =
      in_water ? 1e7 * std::pow(500, strength) : 1e5 * (7 * mach * mach - 1) / 6;
  const double size = std::pow(10, dice.between(-5, 0));

  Flow::Grid::Options box{
      .spacing = {graded_cells(3 * rows / 2, 1.5 * size, dice.between(0.6, 1.6)),
                  equal_cells(rows + dice.below(5), size)},
      .sides = sides(dice)};
  if (dice.below(4) == 0) {
    box.solids = {{Ball{{dice.between(0.5, 1.4) * size, dice.between(0, 1) * size}, 0.1 * size}}};
  }
  if (dice.below(2) == 0) {
    options.liquid = {4.4, 6e8};
  }
  if (dice.below(3) == 0) {
    options.scheme.vapour_pressure = 2300;
  }
  if (dice.below(3) == 0) {
    options.scheme.liquid_viscosity = 1e-3;
    options.scheme.gas_viscosity = 1.8e-5;
    options.scheme.surface_tension = 0.072;
    options.scheme.gravity = {0, -9.81};
  }
  Flow flow(Flow::Grid(box), options);

  const FluidState<2> water{1000, {}, 1e5};
  const FluidState<2> air{1.2, {}, 1e5};
  const auto add = [&](bool liquid, const Shape<2>& shape, const FluidState<2>& state) {
    liquid ? flow.add_liquid(shape, state) : flow.add_gas(shape, state);
  };
  add(in_water, Everywhere{}, in_water ? water : air);
  for (int count = 1 + dice.below(4); count > 0; --count) {
    const Point<2> centre{dice.between(0.5, 1.5) * size, dice.between(0, 1) * size};
    const double radius = dice.between(0.16, 0.3) * size;
    const double wall = dice.between(0.05, 0.1) * size;
    add(!in_water, Ball(centre, radius), in_water ? air : water);
    if (dice.below(3) == 0 && box.solids.empty()) {
      add(in_water, Ball(centre, radius - wall), in_water ? water : air);
    }
  }
  const FluidState<2> behind =
      in_water ? shocked(options.liquid, water, pressure) : shocked(options.gas, air, pressure);
  add(in_water, HalfSpace<2>({0.3 * size, 0}, {1, dice.between(-0.2, 0.2)}), behind);
  const double speed = (pressure - 1e5) / ((in_water ? water : air).density * behind.velocity[0]);
  return {std::move(flow), 3 * size / speed};
}

/// Lumps of water and air fly apart and collide, among pressures from a near vacuum to 1 GPa.
inline Setup spray(unsigned seed, int rows) {
  Dice dice(seed);
  Flow::Options options;
  if (seed % 2 == 0) {
    options.scheme.vapour_pressure = 2300;
  }
  Flow flow(
      Flow::Grid({.spacing = {equal_cells(rows, 1), equal_cells(rows, 1)}, .sides = sides(dice)}),
      options);
  for (int lump = 0; lump < 6; ++lump) {
    const Ball shape({dice.between(0, 1), dice.between(0, 1)},
                     lump == 0 ? 2 : dice.between(0.1, 0.4));
    const Point<2> velocity{dice.between(-400, 400), dice.between(-400, 400)};
    const double pressure = std::pow(10, dice.between(1, 9));
    if (dice.below(2) == 0) {
      flow.add_liquid(shape, {1000, velocity, pressure});
    } else {
      flow.add_gas(shape, {1.2 * std::pow(pressure / 1e5, 1 / 1.4), velocity, pressure});
    }
  }
  return {std::move(flow), 3e-3};
}

} // namespace seeded
