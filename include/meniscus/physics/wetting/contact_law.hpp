#pragma once

// The angle that a contact line has as it moves. It is held by a spring, which gives way beyond the
// advancing and receding angles: freely, or at the speed U of Voinov's law (Fluid Dyn. 11, 1976),
//
//   angle^3 = static angle^3 + 9 (viscosity U / surface tension) ln(distance / microscopic length).

#include <meniscus/grid/side.hpp>

#include <cmath>

namespace meniscus::detail {

struct ContactLaw {
  double receding;
  double advancing;
  /// The cells that the line slides in this step, per unit of the angle's cube.
  double mobility;

  /// The cosine's change for each cell that the line is displaced. It is a quarter of what
  /// the capillary step allows.
  static constexpr double stiffness = 1;

  /// The next cosine, after the line has advanced by so many cells.
  double operator()(double cosine, double advance) const {
    const double elastic = cosine - stiffness * advance;
    const double yield = clamped(elastic, std::cos(advancing), std::cos(receding));
    if (yield == elastic || std::isinf(mobility)) {
      return yield;
    }
    const double cube = std::pow(std::acos(yield), 3);
    Point<2> ends{yield, clamped(elastic, -1.0, 1.0)};
    for (int turn = 0; turn < 30; ++turn) {
      const double middle = (ends[0] + ends[1]) / 2;
      const double slid = stiffness * mobility * std::abs(std::pow(std::acos(middle), 3) - cube);
      ends[slid < std::abs(elastic - middle) ? 0 : 1] = middle;
    }
    return ends[0];
  }
};

} // namespace meniscus::detail
