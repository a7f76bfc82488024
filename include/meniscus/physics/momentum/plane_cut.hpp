#pragma once

// A linear function in a box, given by its change across the box along each axis and its value at
// the centre (Scardovelli and Zaleski, J. Comput. Phys. 164, 2000).

#include <meniscus/core/vec.hpp>

#include <algorithm>
#include <cmath>

namespace meniscus::detail {

/// The share of the box in which the function is positive.
template <int D> [[gnu::noinline]] double positive_share(const Point<D>& spans, double centre) {
  const Point<3> m = per_axis<3>([&](int axis) { return axis < D ? std::abs(spans[axis]) : 0.0; });
  const double a = lesser(m[0], lesser(m[1], m[2]));
  const double b = clamped(m[2], lesser(m[0], m[1]), greater(m[0], m[1]));
  const double c = greater(m[0], greater(m[1], m[2]));
  // From the corner in the lesser part.
  const double x = (a + b + c) / 2 - std::abs(centre);
  const auto corner = [&](double from) {
    return x > from ? square(x - from) * (x - from) / (6 * a * b * c) : 0;
  };
  double part = 0;
  if (x <= a) {
    part = corner(0);
  } else if (x >= a + b) {
    part = (2 * x - a - b) / (2 * c);
  } else {
    part = (x * (x - a) + a * a / 3) / (2 * b * c) - corner(b) - corner(c);
  }
  return centre > 0 ? 1 - part : part;
}

/// The value at the centre for which the function is positive in that share of the box.
template <int D> [[gnu::noinline]] double value_at_centre(const Point<D>& spans, double share) {
  const double longest = std::ranges::max(per_axis<D>([&](int a) { return std::abs(spans[a]); }));
  double reach = sum_over_axes<D>([&](int a) { return std::abs(spans[a]); }) / 2;
  if (const double centre = (share - 0.5) * longest; std::abs(centre) <= longest - reach) {
    return centre;
  }
  // The plane cuts an end of the box, which is rare enough for bisection.
  double centre = 0;
  for (int bit = 0; bit < 52; ++bit) {
    reach /= 2;
    centre += positive_share(spans, centre) < share ? reach : -reach;
  }
  return centre;
}

} // namespace meniscus::detail
