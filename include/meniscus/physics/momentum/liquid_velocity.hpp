#pragma once

#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/momentum/velocity_extension.hpp>

namespace meniscus::detail {

/// The velocity that moves the interface of a heavy liquid. A profile or a marker's stencil reaches
/// into the gas, whose slip would strip liquid off, so there the liquid's own velocity goes on.
template <GridPolicy G> class LiquidVelocity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// What moves with it: a profile round a sharp density, one that also has a distance, or markers
  /// beside mixed cells.
  enum class Reach { profile, level_set, markers };

  LiquidVelocity(const G& grid, Reach reach)
      : grid_(grid), reach_(reach), extension_(grid), velocity_(grid), tail_(grid.layout()) {
    if (reach == Reach::level_set) {
      excess_.emplace(grid);
    }
  }

  /// From this ratio of densities on, the liquid two cells out in a profile outweighs the gas.
  static constexpr double heavy = 50;

  /// Surface tension's share in flattening ripples, against gravity. A level set's curvature needs
  /// a velocity that is linear in the flow's, and free of divergence: it would feel a limiter's
  /// switches, and feed capillary waves. Gravity feels only the contour's place, and with that
  /// velocity the ripples of a sloping pool would grow.
  void set_capillary_share(double share) { smoothness_ = excess_ ? static_cast<T>(share) : 0; }

  /// Round thin parts, whose whole profile has mass, the velocity stays as it is. `rate` is the
  /// most cells per time that it crosses.
  const FaceField<G>& extend(const FaceField<G>& velocity, const PhaseLevel<G>& level,
                             const Field<float, D>* thinness, double rate) {
    const Vec<typename VelocityExtension<G>::Copy, 1> copy{{{&velocity, &velocity_}}};
    if (reach_ != Reach::markers) {
      // Steps along the axes that cover the profile in any direction.
      extension_.extend(
          {ExtendedPhase::liquid, 3 + D, 2 * (1 - smoothness_)}, level,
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
    if (smoothness_ > 0) {
      clear_divergence(velocity, level, static_cast<T>(rate));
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
  /// Continued along the normals, the velocity has a divergence of the size of its gradient. That
  /// would heap liquid up in the profile's tail, and move the contour wrongly by a first-order
  /// error. Each pass sends it one cell further out, though no face gets a `rate` above the flow's.
  [[gnu::noinline]] void clear_divergence(const FaceField<G>& original, const PhaseLevel<G>& level,
                                          T rate) {
    const auto metric = grid_.metric();
    const auto excess = excess_->view();
    const auto u = velocity_.view();
    const auto depth = [=](Cell<D> c) {
      T scale = metric.inverse_width(0, c);
      for_each_axis<D>([&](int a) { scale = lesser(scale, metric.inverse_width(a, c)); });
      return Vec<T, 2>{level[c] * scale, scale};
    };
    tail_.select(grid_.interior(), [=](Cell<D> c) {
      return (int{level[c] > 0} & int{depth(c)[0] < tail_depth + 2}) != 0;
    });
    const auto rise = [&](int a, Cell<D> face) -> T {
      const Cell<D> low = face - metric.unit(a);
      return is_blocked(grid_, a, low) || is_blocked(grid_, a, face)
                 ? 0
                 : (level[face] - level[low]) * metric.inverse_distance(a, face);
    };
    for (int pass = 0; pass < D; ++pass) {
      for_each(
          tail_,
          [&](Cell<D> c) {
            if (const auto [cells, scale] = depth(c).values; cells < tail_depth) {
              const T exits = sum_over_axes<D>([&](int a) {
                return metric.net_outflow(a, c, lesser(rise(a, c), T{0}),
                                          greater(rise(a, c + metric.unit(a)), T{0}));
              });
              // A ridge of the distance has no way out, and keeps its divergence.
              excess[c] =
                  smoothness_ * divergence(metric, velocity_.read(), c) / greater(exits, scale / 2);
            }
          },
          10);
      fill_halo(grid_, *excess_, {.width = 1});
      for_each(
          tail_,
          [&](Cell<D> face) {
            for_each_axis<D>([&](int a) {
              const T slope = rise(a, face);
              const T most = greater(
                  std::abs(u[a][face]),
                  rate * lesser(metric.width(a, face), metric.width(a, face - metric.unit(a))));
              u[a][face] =
                  clamped(u[a][face] - slope * excess[slope > 0 ? face - metric.unit(a) : face],
                          -most, most);
            });
          },
          10);
      for (int axis = 0; axis < D; ++axis) {
        extension_.fill_halo_like(axis, original[axis], velocity_[axis], halo_width);
      }
    }
    for_each(tail_, [=](Cell<D> c) { excess[c] = 0; });
  }

  /// In cells. Under one per cent of liquid lies beyond.
  static constexpr T tail_depth = T{2.5};

  G grid_;
  Reach reach_;
  VelocityExtension<G> extension_;
  FaceField<G> velocity_;
  CellList<D> tail_;
  /// The divergence that a cell of the tail passes on. It is zero between calls.
  std::optional<CellField<G>> excess_;
  T smoothness_ = 0;
};

} // namespace meniscus::detail
