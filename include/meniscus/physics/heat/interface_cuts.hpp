#pragma once

// Where the interface cuts the lines between cell centres in the middle of a step. The place comes
// from sums of the fraction along columns, which do not depend on the shape of its profile.

#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/heat/phase_layers.hpp>
#include <meniscus/physics/transport/conservative_sweeps.hpp>

#include <span>
#include <vector>

namespace meniscus::detail {

/// A face of this block between a cell of liquid and one of gas. One of them may lie in the halo.
template <int D> struct Cut {
  int axis;
  Cell<D> face;
  /// By phase: the cell, whether it is this block's, and its share of the way between the centres.
  Vec<Cell<D>, 2> cell;
  Vec<bool, 2> owned;
  Point<2> way;

  /// 1 if the gas lies above the face along its axis, and else -1.
  int towards_gas() const { return cell[gas_phase].offset == face.offset ? 1 : -1; }
};

template <GridPolicy G> class InterfaceCuts {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit InterfaceCuts(const G& grid) : grid_(grid), fraction_(grid), band_(grid.layout()) {}

  const CellField<G>& fraction() const { return fraction_; }
  std::span<const Cut<D>> cuts() const { return cuts_; }

  /// Moves the fraction for that time. As in the interfaces, all dilatation is the gas's.
  [[gnu::cold]] void foresee(const CellField<G>& start, const FaceField<G>& velocity, double time) {
    const auto f = start.read();
    const auto metric = grid_.metric();
    fraction_ = start;
    band_.select(grid_.interior(), [=](Cell<D> c) {
      return sum_over_axes<D>([&](int a) {
               return std::abs(f[c + metric.unit(a)] - f[c]) +
                      std::abs(f[c - metric.unit(a)] - f[c]);
             }) > negligible;
    });
    for_each(
        band_,
        [=, u = velocity.read(), out = fraction_.view(), dt = static_cast<T>(time)](Cell<D> c) {
          const T gain = sum_over_axes<D>([&](int a) {
            const auto liquid_flux = [&](Cell<D> face) {
              const Cell<D> step = (u[a][face] > 0 ? 1 : -1) * metric.unit(a);
              const Cell<D> donor = u[a][face] > 0 ? face - step : face;
              const T courant = dt * std::abs(u[a][face]) * metric.inverse_width(a, donor);
              return u[a][face] *
                     (1 - superbee_outflow(f[donor - step], f[donor], f[donor + step], courant));
            };
            return metric.net_outflow(a, c, liquid_flux(c), liquid_flux(c + metric.unit(a)));
          });
          out[c] = clamped(f[c] + dt * gain, T{0}, T{1});
        },
        10 * D);
    fill_halo(grid_, fraction_);
  }

  /// The layers are those of `fraction()`.
  [[gnu::cold]] void locate(const PhaseLayers<G>& layers) {
    clear_with_room(cuts_);
    for (const auto& gas : layers.hosts(gas_phase)) {
      for (int number = 0; number < 2 * D; ++number) {
        const Cell<D> liquid = gas.cell + layers.step(number);
        if (gas.leaning[number] > 0 && (gas.owned || layers.is_owned(liquid))) {
          const double way = liquid_way(number / 2, liquid, gas.cell);
          cuts_.push_back({number / 2,
                           number % 2 == 0 ? gas.cell : liquid,
                           {liquid, gas.cell},
                           {layers.is_owned(liquid), gas.owned},
                           {way, 1 - way}});
        }
      }
    }
  }

  /// A flux along the normal passes this much of a cut's face. A cut that nearly grazes the
  /// interface says little of that flux, so it counts with a fifth at the least.
  double seen_area(const Cut<D>& cut) const {
    const auto metric = grid_.metric();
    const Vec<T, D> rise = rise_across(cut.cell[liquid_phase], cut.cell[gas_phase]);
    const auto normal =
        per_axis<D>([&](int a) { return rise[a] * metric.inverse_width(a, cut.face); });
    const T cosine = norm(normal) > 0 ? std::abs(normal[cut.axis]) / norm(normal) : 1;
    return metric.area(cut.axis, cut.face) * greater(cosine, T(0.2));
  }

private:
  /// A fraction that differs less from its neighbours' moves no cut by more than `least_way`.
  static constexpr T negligible = T(1e-4);
  /// It keeps a conductance to the interface finite.
  static constexpr double least_way = 1e-3;

  Vec<T, D> rise_across(Cell<D> liquid, Cell<D> gas) const {
    return youngs_differences(grid_.layout(), fraction_.read(), liquid) +
           youngs_differences(grid_.layout(), fraction_.read(), gas);
  }

  double liquid_way(int axis, Cell<D> liquid, Cell<D> gas) const {
    const auto metric = grid_.metric();
    const Vec<T, D> rise = rise_across(liquid, gas);
    const int along = steepest(rise);
    double way = 0;
    if (along == axis || rise[along] == 0) {
      way = 2 * depth(axis, liquid, gas - liquid, halo_width - 1) /
            (metric.width(axis, liquid) + metric.width(axis, gas));
    } else {
      const Cell<D> step = (rise[along] > 0 ? 1 : -1) * metric.unit(along);
      const double under = greater(depth(along, liquid, step, halo_width), 0.0);
      const double over = greater(-depth(along, gas, step, halo_width), 0.0);
      way = under + over > 0 ? under / (under + over) : 0.5;
    }
    return clamped(way, least_way, 1 - least_way);
  }

  /// How far the interface is from the cell's centre, along `step`, which leads towards the gas.
  /// The column ends where the fraction turns back.
  double depth(int axis, Cell<D> cell, Cell<D> step, int cells_behind) const {
    const auto metric = grid_.metric();
    double length = (0.5 - fraction_[cell]) * metric.width(axis, cell);
    for (const int phase : both_phases) {
      Cell<D> here = cell;
      for (int k = 0; k < (phase == liquid_phase ? halo_width : cells_behind); ++k) {
        const double before = phase_share(phase, fraction_[here]);
        here = here - phase_sign(phase) * step;
        const double share = phase_share(phase, fraction_[here]);
        if (share >= before) {
          break;
        }
        length -= phase_sign(phase) * share * metric.width(axis, here);
      }
    }
    return length;
  }

  G grid_;
  CellField<G> fraction_;
  CellList<D> band_;
  std::vector<Cut<D>> cuts_;
};

} // namespace meniscus::detail
