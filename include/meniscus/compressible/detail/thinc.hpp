#pragma once

// THINC (Xiao, Honma and Kono, Int. J. Numer. Methods Fluids 48, 2005), between the values of the
// two neighbours as in Shyue and Xiao (J. Comput. Phys. 268, 2014).
//
// Within a cell, x from 0 to 1, the fraction follows H = (1 + tanh(b (x - x0) / 2)) / 2, whose
// integral is ln(1 + exp(b (x - x0))) / b. The mean c fixes x0, and the last share s of the cell
// then holds
//
//   -ln(1 + (exp(-b c) - 1) (exp(-b s) - 1) / (exp(-b) - 1)) / b.
//
// A negative b gives the same for 1 - H.

#include <meniscus/core/vec.hpp>

#include <cmath>

namespace meniscus::detail {

/// b, which is twice THINC's usual beta, for an interface whose normal has that squared component
/// along the sweep. Across the interface the fraction rises from 0.05 to 0.95 within 2 ln(19) / b
/// cells. Along it, b = 2 has the slope of a straight line through the neighbours; any more would
/// turn a disc into an octagon.
constexpr double thinc_steepness(double alignment) { return 2 + 2 * alignment; }

// The C library's two functions do not vectorise. These are good to 1e-8 of their values.

/// exp(x) - 1 for |x| up to 5, by doubling a sixteenth of x four times.
constexpr double series_expm1(double x) {
  const double y = x / 16;
  const double tail = 1.0 / 120 + y * (1.0 / 720 + y * (1.0 / 5040));
  const double small = y * (1 + y * (0.5 + y * (1.0 / 6 + y * (1.0 / 24 + y * tail))));
  const auto doubled = [](double value) { return value * (2 + value); };
  return doubled(doubled(doubled(doubled(small))));
}

/// ln(1 + z) for 1 + z from 0.1 to 10, as 8 artanh((r - 1) / (r + 1)) with r its fourth root.
inline double series_log1p(double z) {
  const double root = std::sqrt(1 + z);
  const double t = z / ((1 + root) * square(1 + std::sqrt(root)));
  const double w = t * t;
  return 8 * t * (1 + w * (1.0 / 3 + w * (0.2 + w * (1.0 / 7 + w * (1.0 / 9 + w * (1.0 / 11))))));
}

/// A fraction in a cell and its two neighbours, and b.
struct ThincProfile {
  double upstream;
  double own;
  double downstream;
  double steepness;
};

/// The mean fraction in the `share` of a cell next to its downstream neighbour. It is the cell's
/// own unless that lies between the neighbours'.
inline double thinc_mean(const ThincProfile profile, double share) {
  const auto [upstream, own, downstream, steepness] = profile;
  // From the nearer neighbour, so that a trace keeps its digits.
  const bool early = std::abs(own - upstream) < std::abs(downstream - own);
  const double base = early ? upstream : downstream;
  const double rise = early ? downstream - upstream : upstream - downstream;
  const bool monotone = (own - upstream) * (downstream - own) > 0;
  const double mean = monotone ? (own - base) / rise : 0;
  const double b = early ? steepness : -steepness;
  const double product = series_expm1(-b * mean) * series_expm1(-b * share);
  const double held = -series_log1p(product / series_expm1(-b)) / (b * share);
  return monotone ? base + rise * lesser(held, 1.0) : own;
}

/// The same for one fluid's volume fraction. The tails of the tanh never end, and would bring every
/// cell some of both fluids. So a fraction below `trace` moves only towards more of its fluid, and
/// at the foot of a profile it does so all at once.
inline double slab_fraction(const ThincProfile profile, double share, double trace) {
  const double all = lesser(profile.own / share, 1.0);
  // Along a level interface neighbours are equal but for rounding, which must not decide.
  const double margin = 1e-4 * trace;
  const double at_foot = profile.own + margin >= profile.upstream ? all : profile.own;
  const double of_trace = profile.downstream > profile.own + margin ? at_foot : 0;
  const double of_profile = lesser(thinc_mean(profile, share), all);
  return profile.own < trace ? of_trace : of_profile;
}

} // namespace meniscus::detail
