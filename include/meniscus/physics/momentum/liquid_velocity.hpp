#pragma once

#include <meniscus/physics/momentum/velocity_extension.hpp>

namespace meniscus::detail {

/// The velocity that moves the interface of a heavy liquid. A profile or a marker's stencil reaches
/// into the gas, whose slip would strip liquid off, so there the liquid's own velocity goes on.
template <GridPolicy G> class LiquidVelocity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// What moves with it: a profile round a sharp density, or markers beside mixed cells.
  enum class Reach { profile, markers };

  LiquidVelocity(const G& grid, Reach reach)
      : grid_(grid), reach_(reach), extension_(grid), velocity_(grid) {}

  /// From this ratio of densities on, the liquid two cells out in a profile outweighs the gas.
  static constexpr double heavy = 50;

  /// Round thin parts, whose whole profile has mass, the velocity stays as it is.
  const FaceField<G>& extend(const FaceField<G>& velocity, const PhaseLevel<G>& level,
                             const Field<float, D>* thinness) {
    const Vec<typename VelocityExtension<G>::Copy, 1> copy{{{&velocity, &velocity_}}};
    if (reach_ == Reach::profile) {
      // Steps along the axes that cover the profile in any direction.
      extension_.extend(
          {ExtendedPhase::liquid, 3 + D, T{2}}, level,
          [=](int /*axis*/, Cell<D> face, Cell<D> unit) {
            return lesser(level[face], level[face - unit]) <= 0;
          },
          copy);
    } else {
      // A face with under three tenths of liquid is too light to lead a marker: gravity would feed
      // its motion. But a film or a droplet with no much fuller cell beside it keeps its own
      // velocity.
      extension_.extend(
          {ExtendedPhase::liquid, 2, T{2}}, level,
          [=, metric = grid_.metric()](int /*axis*/, Cell<D> face, Cell<D> unit) {
            const auto is_thin = [&](Cell<D> c) {
              T least = 1;
              for_each_axis<D>([&](int a) {
                least = lesser(least, lesser(level[c - metric.unit(a)], level[c + metric.unit(a)]));
              });
              return int{level[c] < T(0.49)} & int{least > level[c] - T(0.3)};
            };
            return int{level[face] + level[face - unit] <= T(0.4)} + is_thin(face) +
                       is_thin(face - unit) >
                   0;
          },
          copy);
    }
    // A surface that crosses a side would else take the gas's velocity there, and pile up.
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const Cell<D> behind = open.face - open.outward() * grid_.layout().unit(open.axis);
      if (grid_.sides()(open.axis, open.end).holds_pressure() && level[open.cell] > 0) {
        CellField<G>& u = velocity_[open.axis];
        u[open.face] = u[behind] == velocity[open.axis][behind] ? u[open.face] : u[behind];
      }
    }
    for (int axis = 0; axis < D && thinness != nullptr; ++axis) {
      for_each(grid_.layout().faces(axis),
               [unit = grid_.layout().unit(axis), thin = thinness->read(),
                own = velocity[axis].read(), u = velocity_[axis].view()](Cell<D> face) {
                 u[face] += at_face(thin, face, unit) * (own[face] - u[face]);
               });
    }
    for (int axis = 0; axis < D && (thinness != nullptr || grid_.has_open_side()); ++axis) {
      extension_.fill_halo_like(axis, velocity[axis], velocity_[axis], halo_width);
    }
    return velocity_;
  }

private:
  G grid_;
  Reach reach_;
  VelocityExtension<G> extension_;
  FaceField<G> velocity_;
};

} // namespace meniscus::detail
