#pragma once

// Where a sheet, thread or gap is thinner than a level set's profile. The ghost-fluid method gives
// mass only to what lies behind the contour, while much of the liquid there lies in the tails. That
// liquid would be carried along for nothing, and so gain energy. Round such parts the flow takes
// the profile itself for the density, and moves it with the flow's own velocity.
//
// The surface of a very viscous liquid counts too. Its stress would act on faces that have only the
// gas's mass, and in a stiff step each face that it leaves behind would shoot off.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/forces.hpp>

namespace meniscus::detail {

template <GridPolicy G> class ThinParts {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  [[gnu::cold]] ThinParts(const G& grid, SpaceTimeVector gravity)
      : grid_(grid), gravity_(std::move(gravity)), thinness_(grid), spare_(grid) {}

  /// From 0 where the interface is resolved to 1 round a thin part, with its halo. It is null if
  /// there is none in any block.
  const Field<float, D>* thinness() const { return any_ ? &thinness_ : nullptr; }

  /// `stiffness`, from 0 to 1, is how far all of the surface counts. `band` is scratch.
  [[gnu::noinline]] void update(const CellField<G>& fraction, const CellField<G>& distance,
                                const FaceField<G>& velocity, double time, double stiffness,
                                CellList<D>& band) {
    if (any_) {
      thinness_.fill(0);
    }
    band.select(grid_.interior(),
                [f = fraction.read()](Cell<D> cell) { return f[cell] * (1 - f[cell]) > T(faint); });
    bool found = false;
    for_each_in_order(band, [&](Cell<D> cell) {
      // A resolved profile keeps three quarters of its slope under any ordinary strain.
      const double flat = ramp(slope(distance.read(), cell), 0.75, 0.55);
      // Only the liquid's own speed may call for it, or a tail that runs downhill would go on so.
      const double ridge = greater(flat, fraction[cell] < 0.5 ? stiffness : 0);
      if (ridge > 0 && !is_on_gas_inlet(cell)) {
        const double f = fraction[cell];
        thinness_[cell] = static_cast<float>(
            ridge * ramp(f * (1 - f), faint, 2 * faint) *
            (1 - restfulness(fraction.read(), distance.read(), velocity, cell, time)));
        found = found || thinness_[cell] > 0;
      }
    });
    any_ = grid_.communicator().any(found);
    // Over the profile's own width in full, and fading over as much again.
    for (int pass = 0; any_ && pass < 2 * D; ++pass) {
      widen(pass % D, pass < D ? 0 : 0.3F);
    }
    if (any_) {
      fill_halo(grid_, thinness_);
    }
  }

private:
  /// A wisp with less of one phase than this carries no energy to speak of.
  static constexpr double faint = 0.01;

  /// The size of the distance's gradient, which falls short of 1 on a ridge. With a wall's ghosts,
  /// a film on it has a ridge too.
  double slope(Read d, Cell<D> cell) const {
    const auto metric = grid_.metric();
    return norm(per_axis<D>([&](int a) -> double {
      const Cell<D> high = cell + metric.unit(a);
      return (d[high] - d[cell - metric.unit(a)]) /
             (1 / metric.inverse_distance(a, cell) + 1 / metric.inverse_distance(a, high));
    }));
  }

  /// A contact line that is held by the rim of a gas inlet, or by the lip of a nozzle, has not the
  /// wall's angle, and the distance bends between the two. That is no ridge, and the jet would
  /// strip the profile's tail if it were one.
  bool is_on_gas_inlet(Cell<D> cell) const {
    bool blows = false;
    bool near = false;
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const Side& side = grid_.sides()(axis, end);
        if (side.kind == Side::Kind::inflow && side.brings_gas) {
          blows = true;
          near = near || clearance(grid_, cell, axis, end) < halo_width;
        }
      }
    }
    if (blows && !grid_.solids().empty()) {
      for_each_neighbour<2>(grid_.layout(), cell,
                            [&](Cell<D> other) { near = near || grid_.solids().contains(other); });
    }
    return near;
  }

  /// A shore or a meniscus is thin too, but under gravity only the sharp density lets it rest: the
  /// light side of a mixed layer runs downhill. So a slow part does not count if it lies about
  /// level, or beside the bulk of the liquid. That gives 1, and any other part 0.
  [[gnu::noinline]] double restfulness(Read f, Read d, const FaceField<G>& velocity, Cell<D> cell,
                                       double time) const {
    const auto metric = grid_.metric();
    const Point<D> g =
        per_axis<D>([&](int a) { return gravity_[a](cell_centre(grid_, cell), time); });
    const Point<2> energies = sum_over_axes<D>([&](int a) {
      return Point<2>{(1 - f[cell]) * square(midway(velocity[a].read(), cell, metric.unit(a))),
                      std::abs(g[a]) * metric.width(a, cell)};
    });
    // Slow is less kinetic energy than a fall through a tenth of the cell gives.
    const double slow = energies[1] > 0 ? ramp(energies[0] / energies[1], 0.3, 0.1) : 0;
    if (slow == 0) {
      return 0;
    }
    const Point<D> rise = rise_in_fluid(d, cell);
    const double level =
        ramp(-dot(rise, g) / norm(g) / (norm(rise) + 1e-9), 0.6, 0.7) * ramp(norm(rise), 0.5, 0.6);
    return slow * greater(level, ramp(least_gas_near(f, cell), 0.4, 0.3));
  }

  /// The distance's gradient without the walls' ghosts.
  Point<D> rise_in_fluid(Read d, Cell<D> cell) const {
    const auto metric = grid_.metric();
    return per_axis<D>([&](int a) -> double {
      const Cell<D> high = cell + metric.unit(a);
      const int below = is_blocked(grid_, a, cell - metric.unit(a)) ? 0 : 1;
      const int above = is_blocked(grid_, a, high) ? 0 : 1;
      return (below * double{gradient(metric, d, a, cell)} +
              above * double{gradient(metric, d, a, high)}) /
             greater(below + above, 1);
    });
  }

  double least_gas_near(Read f, Cell<D> cell) const {
    double least = f[cell];
    for (int side = 0; side < 2 * D; ++side) {
      const Cell<D> step = (2 * (side % 2) - 1) * grid_.layout().unit(side / 2);
      for (int k = 1; k <= halo_width && !is_blocked(grid_, side / 2, cell + k * step); ++k) {
        least = lesser<double>(least, f[cell + k * step]);
      }
    }
    return least;
  }

  /// Spreads the greatest value over three cells each way, falling by `decay` from cell to cell.
  void widen(int axis, float decay) {
    fill_halo(grid_, thinness_);
    for_each(grid_.interior(), [=, in = thinness_.read(), out = spare_.view(),
                                unit = grid_.layout().unit(axis)](Cell<D> cell) {
      float most = in[cell];
      for_each_axis<halo_width>([&](int k) {
        const float beside = greater(in[cell - (k + 1) * unit], in[cell + (k + 1) * unit]);
        most = greater(most, beside * (1 - decay * static_cast<float>(k + 1)));
      });
      out[cell] = most;
    });
    std::swap(thinness_, spare_);
  }

  G grid_;
  SpaceTimeVector gravity_;
  Field<float, D> thinness_;
  Field<float, D> spare_;
  bool any_ = false;
};

} // namespace meniscus::detail
