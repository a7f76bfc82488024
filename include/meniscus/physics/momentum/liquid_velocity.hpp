#pragma once

#include <meniscus/physics/momentum/velocity_extension.hpp>

namespace meniscus::detail {

/// The velocity that moves an interface between sharp densities. A profile reaches into the gas,
/// whose slip would strip that liquid off, so there the liquid's own velocity goes on.
template <GridPolicy G> class LiquidVelocity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit LiquidVelocity(const G& grid) : extension_(grid), velocity_(grid) {}

  /// From this ratio of densities on, the liquid two cells out in a profile outweighs the gas.
  static constexpr double heavy = 50;

  const FaceField<G>& extend(const FaceField<G>& velocity, const PhaseLevel<G>& level) {
    // Steps along the axes that cover the profile in any direction.
    constexpr int layers = 3 + D;
    extension_.extend(
        {Phase::liquid, layers, T{2}}, level,
        [=](int /*axis*/, Cell<D> face, Cell<D> unit) {
          return lesser(level[face], level[face - unit]) <= 0;
        },
        Vec<typename VelocityExtension<G>::Copy, 1>{{{&velocity, &velocity_}}});
    return velocity_;
  }

private:
  VelocityExtension<G> extension_;
  FaceField<G> velocity_;
};

} // namespace meniscus::detail
