#pragma once

// The viscous stress on the sides that hold the pressure. As a rule the flow goes on beyond them
// unchanged, and the fluid there exerts the stress that keeps Poiseuille's flow developed. But that
// stress can do work. A film or a layer of viscous liquid bends at far less cost than it shears, so
// in a stiff step the work outgrows the dissipation. Such a side is made passive. It exerts no
// normal stress, and a shear stress only between two walls, as at the end of a duct:
//
//   mu (the shear rate one cell inside - 2 v / h),   with v the velocity along the side.
//
// That keeps a parallel flow parallel, and does at most an eighth of the work that is dissipated
// one cell inside. But the solve lags it, so the stiffest steps go without.

#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/momentum_scheme.hpp>
#include <meniscus/physics/viscosity/stress.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class OutletStress {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit OutletStress(const G& grid) : grid_(grid) {}

  /// Finds how far each side is to be passive. `density` is that of the denser fluid.
  [[gnu::cold]] void update(const CellField<G>& fraction, const CellField<G>& fluidity,
                            double density, double kick) {
    Vec<double, 2 * D> stiffness{};
    for (const OpenFace<D>& open : grid_.open_faces()) {
      double& most = stiffness[side_number(open.axis, open.end)];
      for (int a = 0; a < D; ++a) {
        most = greater(most, kick * square(grid_.metric().inverse_width(a, open.cell)) /
                                 (density * fluidity[open.cell]));
      }
    }
    grid_.communicator().maximum(stiffness.values);
    for (int side = 0; side < 2 * D; ++side) {
      const End end = both_ends[side % 2];
      // Films begin to grow at a stiffness of about 2, and a duct's stress lets them from about 50.
      const double stiff = ramp(stiffness[side], 0.7, 1.5);
      guidance_[side] = ramp(stiffness[side], 40, 20);
      passivity_[side] = stiff > 0 && grid_.sides()(side / 2, end).holds_pressure()
                             ? stiff * ramp(jump_near(fraction, side / 2, end), 0.1, 0.3)
                             : 0;
    }
  }

  /// Gives the fluidity beyond the sides what sets their shear stress. Beside a film it is that of
  /// the thinner fluid behind, which is all the shear that the film bears.
  [[gnu::cold]] void fill_ghosts(CellField<G>& fluidity) const {
    for (int side = 0; side < 2 * D; ++side) {
      const int axis = side / 2;
      const End end = both_ends[side % 2];
      if (!grid_.has_side(axis, end) || !grid_.sides()(axis, end).holds_pressure()) {
        continue;
      }
      const int cells = grid_.layout().cells()[axis];
      const int last = end == End::low ? 0 : cells - 1;
      const Cell<D> out = (end == End::low ? -1 : 1) * grid_.layout().unit(axis);
      for_each_in_order(grid_.interior().grown(1).sliced(axis, last, last + 1), [&](Cell<D> cell) {
        if (T most = fluidity[cell]; most > Stress<G>::solid()) {
          for (int depth = 1; depth < lesser(halo_width, cells); ++depth) {
            most = greater(most, fluidity[cell - depth * out]);
          }
          fluidity[cell + out] = most;
        }
      });
    }
  }

  /// `residual` has the acceleration by the stress of a flow that goes on. A passive side's takes
  /// its place.
  [[gnu::cold]] void mend(const Stress<G>& stress, const FaceField<G>& u,
                          const FaceDensities<G>& density, FaceField<G>& residual) const {
    const auto& metric = stress.metric;
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const int normal = open.axis;
      const double share = passivity_[side_number(normal, open.end)];
      for (int a = 0; a < D && share > 0; ++a) {
        if (a == normal) {
          continue;
        }
        const auto rate = [&](Cell<D> edge) {
          return gradient(metric, u[a].read(), normal, edge) +
                 gradient(metric, u[normal].read(), a, edge);
        };
        const T slip =
            2 * open.outward() * u[a][open.cell] * metric.inverse_width(normal, open.cell);
        const T wanted = is_walled(a)
                             ? guidance_[side_number(normal, open.end)] *
                                   (rate(open.face - open.outward() * metric.unit(normal)) - slip)
                             : 0;
        const auto change = static_cast<T>(share * stress.on_edge(a, normal, open.face) *
                                           (wanted - rate(open.face)));
        const bool low = open.end == End::low;
        residual[a][open.cell] +=
            metric.net_outflow(normal, open.cell, low ? change : 0, low ? 0 : change) /
            density[a][open.cell];
      }
    }
  }

  /// Gives the rule for a change of that component the friction of the passive sides.
  void add_friction(int component, HaloRule& rule) const {
    for (int side = 0; side < 2 * D; ++side) {
      if (passivity_[side] * guidance_[side] > 0 && is_walled(component)) {
        rule.set_odd(side / 2, both_ends[side % 2]);
      }
    }
  }

  /// An open face of `velocity` has had the acceleration of the face behind it. A passive one gives
  /// that back.
  [[gnu::cold]] void release(const FaceField<G>& acceleration, double kick,
                             FaceField<G>& velocity) const {
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const Cell<D> behind = open.face - open.outward() * grid_.layout().unit(open.axis);
      velocity[open.axis][open.face] -= static_cast<T>(
          passivity_[side_number(open.axis, open.end)] * kick * acceleration[open.axis][behind]);
    }
  }

private:
  bool is_walled(int axis) const {
    return !grid_.periodic(axis) && !grid_.sides()(axis, End::low).is_open() &&
           !grid_.sides()(axis, End::high).is_open();
  }

  /// The greatest jump of the fraction between two cells, within half the side's width of it. A
  /// thicker film is stiff enough.
  double jump_near(const CellField<G>& fraction, int axis, End end) const {
    double reach = 0;
    for (int a = 0; a < D; ++a) {
      const bool is_radius = grid_.geometry(a) != Geometry::planar;
      reach = a == axis ? reach : greater(reach, grid_.size()[a] / (is_radius ? 1 : 2));
    }
    const double place = on_side(grid_, axis, end, Point<D>{})[axis];
    double most[] = {0};
    for (int layer = 0; layer < grid_.layout().cells()[axis]; ++layer) {
      if (std::abs(grid_.face_coordinate(axis, layer + (end == End::low ? 0 : 1)) - place) >
          reach) {
        continue;
      }
      for_each_in_order(grid_.interior().sliced(axis, layer, layer + 1), [&](Cell<D> cell) {
        for (int a = 0; a < D; ++a) {
          const Cell<D> low = cell - grid_.layout().unit(a);
          const double jump = std::abs(fraction[cell] - fraction[low]);
          if (jump > most[0] && !grid_.solids().contains(cell) && !grid_.solids().contains(low)) {
            most[0] = jump;
          }
        }
      });
    }
    grid_.communicator().maximum(most);
    return most[0];
  }

  G grid_;
  /// For each side, from 0 where the flow goes on to 1 where it is passive.
  Vec<double, 2 * D> passivity_{};
  /// The share of a duct's shear stress that a passive side exerts.
  Vec<double, 2 * D> guidance_{};
};

} // namespace meniscus::detail
