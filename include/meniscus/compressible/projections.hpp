#pragma once

// The ways back from the moved cells to the grid (Bachmann et al., Computers & Fluids 86, 2013).

#include <concepts>
#include <cstdint>

namespace meniscus {

/// A projection either averages what overlaps a cell, or samples it at one point.
///
/// - `samples(beside_interface)` chooses between the two for a cell.
/// - `fraction_by_mass` says whether an average weighs the gas fraction by mass or by volume.
template <class P>
concept ProjectionPolicy = requires {
  { P::samples(true) } -> std::same_as<bool>;
  { P::fraction_by_mass } -> std::convertible_to<bool>;
};

/// Conserves the mass of each fluid, and makes the pressure oscillate at an interface.
struct ConservativeProjection {
  static constexpr bool fraction_by_mass = true;
  static constexpr bool samples(bool /*beside_interface*/) { return false; }
};

/// Conserves total mass, momentum and energy, and keeps a contact's pressure, but smears it.
struct SaurelAbgrallProjection {
  static constexpr bool fraction_by_mass = false;
  static constexpr bool samples(bool /*beside_interface*/) { return false; }
};

/// Keeps every contact sharp. It conserves only on average, and fails behind strong shocks.
struct GlimmProjection {
  static constexpr bool fraction_by_mass = false;
  static constexpr bool samples(bool /*beside_interface*/) { return true; }
};

/// Samples beside the interface, and averages elsewhere.
struct MixedProjection {
  static constexpr bool fraction_by_mass = false;
  static constexpr bool samples(bool beside_interface) { return beside_interface; }
};

namespace detail {

/// The (5, 3) van der Corput sequence: the digits of `n` in base 5, permuted and mirrored.
constexpr double van_der_corput(std::int64_t n) {
  double value = 0;
  double place = 1;
  for (; n > 0; n /= 5) {
    place /= 5;
    value += static_cast<double>(3 * (n % 5) % 5) * place;
  }
  return value;
}

} // namespace detail
} // namespace meniscus
