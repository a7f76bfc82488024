#pragma once

// Makes the weight of a level surface a discrete gradient, however it lies on the grid. Let
// s = g.(x - x_s) be the potential below the nearest point x_s of the surface. A pool at rest has
// the pressure rho s, whose difference across a face is
//
//   mean(rho) g h + mean(s) difference(rho).
//
// The first term is the plain weight. The second is a dipole layer on the surface, of second order
// in h, and this class adds it. It is the reduced gravity of Popinet (Annu. Rev. Fluid Mech. 50,
// 2018), but local, so it serves any gravity and fades where the surface is not nearly level.
// The surface is found from the liquid in a column of cells, and so from any interface's fraction.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/physics/forces.hpp>
#include <meniscus/physics/momentum/plane_cut.hpp>

#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class HydrostaticBalance {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  [[gnu::cold]] HydrostaticBalance(const G& grid, SpaceTimeVector gravity, double liquid_density)
      : grid_(grid), gravity_(std::move(gravity)), liquid_density_(liquid_density), trust_(grid),
        band_(grid.layout()), sloping_(grid.layout()),
        levels_(std::make_unique_for_overwrite<Level[]>(
            static_cast<std::size_t>(grid.layout().storage_size()))) {}

  /// `density` is that of the cells, and `potential` is scratch.
  [[gnu::noinline]] void add(const CellField<G>& fraction, const CellField<G>& density,
                             const FaceField<G>& inverse_density, double time, double kick,
                             CellField<G>& potential, FaceField<G>& velocity) {
    const Read f = fraction.read();
    time_ = time;
    band_.select(grid_.interior(), [=, metric = grid_.metric()](Cell<D> cell) {
      return f[cell] * (1 - f[cell]) + sum_over_axes<D>([&](int a) {
               return std::abs(f[cell - metric.unit(a)] - f[cell]) +
                      std::abs(f[cell + metric.unit(a)] - f[cell]);
             }) !=
             0;
    });
    find_levels(f, potential);
    for (int axis = 0; axis < D; ++axis) {
      push(axis, f, density.read(), inverse_density[axis].read(), potential.read(), kick,
           velocity[axis].view());
    }
    for_each(sloping_, [trust = trust_.view()](Cell<D> cell) { trust[cell] = 0; });
  }

private:
  /// A cell's s, and how far it is to be believed, from 0 to 1.
  struct Level {
    double potential;
    double trust;
  };

  /// Less of a phase than this weighs as the other, so that the tails of a smooth profile end
  /// within the reach of a column.
  static constexpr double trace = 1e-3;

  static double weighed(double fraction) {
    return clamped((fraction - trace) * (1 / (1 - 2 * trace)), 0.0, 1.0);
  }

  double gravity(int axis, const std::invocable auto& place) const {
    return gravity_[axis].is_constant() ? gravity_[axis].constant()
                                        : gravity_[axis](place(), time_);
  }

  /// The change of the potential across the cell along each axis.
  Point<D> spans(Cell<D> cell) const {
    return per_axis<D>([&](int a) {
      return gravity(a, [&] { return cell_centre(grid_, cell); }) * grid_.metric().width(a, cell);
    });
  }

  /// Columns along two axes disagree about a curved surface, as that of a spinning bucket is. So
  /// the axis of a constant gravity serves as long as a column can hold the surface.
  int column_axis(Point<D> span) const {
    for (int a = 0; a < D; ++a) {
      span[a] *= gravity_[a].constant() != 0 ? 2 : 1;
    }
    return steepest(span);
  }

  /// The change of the potential from one centre to another along an axis.
  double fall(int axis, Cell<D> from, Cell<D> to) const {
    const Point<D> start = cell_centre(grid_, from);
    const Point<D> end = cell_centre(grid_, to);
    return gravity(axis, [&] { return 0.5 * (start + end); }) * (end[axis] - start[axis]);
  }

  [[gnu::noinline]] void find_levels(Read f, CellField<G>& potential) {
    const auto store = [&](const auto& find) {
      for (std::ptrdiff_t item = 0; item < sloping_.size(); ++item) {
        levels_[item] = find(sloping_[item]);
      }
      for (std::ptrdiff_t item = 0; item < sloping_.size(); ++item) {
        potential[sloping_[item]] = static_cast<T>(levels_[item].potential);
        trust_[sloping_[item]] = static_cast<float>(levels_[item].trust);
      }
      fill_halo(grid_, potential);
      fill_halo(grid_, trust_);
    };
    sloping_.clear();
    for_each_in_order(band_, [&](Cell<D> cell) {
      const double own = weighed(f[cell]);
      const double change = sum_over_axes<D>([&](int a) {
        const Cell<D> unit = grid_.layout().unit(a);
        return std::abs(weighed(f[cell - unit]) - own) + std::abs(weighed(f[cell + unit]) - own);
      });
      if (change + own * (1 - own) != 0 && !grid_.solids().contains(cell)) {
        sloping_.push_back(cell);
      }
    });
    store([&](Cell<D> cell) { return own_level(f, cell); });
    store([&](Cell<D> cell) { return level_of_column(f, potential.read(), cell); });
  }

  /// Where a column passes from liquid up to gas, the nearer cell finds the level. A floor counts
  /// as liquid, and a ceiling as gas.
  Level own_level(Read f, Cell<D> cell) const {
    const Point<D> span = spans(cell);
    const int axis = column_axis(span);
    const Cell<D> up = (span[axis] > 0 ? -1 : 1) * grid_.layout().unit(axis);
    const bool gas = f[cell] > T{0.5};
    const Cell<D> across = gas ? cell - up : cell + up;
    const bool nearer = gas ? f[cell] + f[across] < 1 : f[cell] + f[across] >= 1;
    const bool crosses = is_blocked(grid_, axis, across) || ((f[across] > T{0.5}) != gas && nearer);
    return span[axis] != 0 && crosses ? fill_column(f, cell, span, axis, up) : Level{};
  }

  /// Whether the next cell of a column holds less of a cell's own phase.
  bool recedes(Read f, int axis, Cell<D> cell, Cell<D> next) const {
    const double change = weighed(f[next]) - weighed(f[cell]);
    return (f[cell] > T{0.5} ? change < 0 : change > 0) && !is_blocked(grid_, axis, next);
  }

  [[gnu::noinline]] Level fill_column(Read f, Cell<D> cell, Point<D> span, int axis,
                                      Cell<D> up) const {
    // Liquid that nears the floor, or gas the ceiling, is no layer on it.
    if (const Cell<D> behind = f[cell] > T{0.5} ? cell + up : cell - up;
        recedes(f, axis, cell, behind)) {
      return {};
    }
    // Lengths are in widths of the cell.
    double liquid = 1 - f[cell];
    double length[2] = {0.5, 0.5};
    double trust = 1;
    for (const int above : {0, 1}) {
      double last = 1;
      for (int k = 1; k <= halo_width; ++k) {
        const Cell<D> other = cell + (2 * above - 1) * k * up;
        const double minority = above != 0 ? 1 - f[other] : f[other];
        if (const bool blocked = is_blocked(grid_, axis, other); blocked || minority > last) {
          last = blocked ? 0 : last;
          break;
        }
        const double width = grid_.metric().width(axis, other) / grid_.metric().width(axis, cell);
        liquid += width * (1 - f[other]);
        length[above] += width;
        last = minority;
      }
      // The column has ended in another interface, or runs along this one.
      trust *= ramp(last, 0.1, 0.05);
    }
    const double whole = length[0] + length[1];
    const double fall_per_width = std::abs(span[axis]);
    span[axis] *= whole;
    const double potential =
        value_at_centre(span, liquid / whole) + fall_per_width * (length[1] - length[0]) / 2;
    trust *= ramp(lesser(liquid, whole - liquid), 0, trace);
    return {potential, trust * levelness(f, cell, axis, potential)};
  }

  /// 1 if the cells beside hold what that level gives them, and 0 on a slope of some 30 degrees.
  double levelness(Read f, Cell<D> cell, int axis, double potential) const {
    double least = 1;
    for (int side = 0; side < 2 * D; ++side) {
      const int a = side / 2;
      const Cell<D> other = cell + (2 * (side % 2) - 1) * grid_.layout().unit(a);
      if (a != axis && !is_blocked(grid_, a, other)) {
        least = lesser(least, fit(f, other, potential + fall(a, cell, other)));
      }
    }
    return least;
  }

  /// How far a cell holds what it would with that s. A tanh profile differs from a sharp one by up
  /// to 0.15.
  [[gnu::noinline]] double fit(Read f, Cell<D> cell, double potential) const {
    return ramp(std::abs(positive_share(spans(cell), potential) + f[cell] - 1), 0.45, 0.2);
  }

  /// The other cells take it from there, as far as they lie on the same profile. Beyond, they
  /// belong to a drop or a bubble, which the level would pull in.
  Level level_of_column(Read f, Read potential, Cell<D> cell) const {
    if (trust_[cell] > 0) {
      return {potential[cell], trust_[cell]};
    }
    const Point<D> span = spans(cell);
    const int axis = column_axis(span);
    const bool gas = f[cell] > T{0.5};
    const Cell<D> step = ((span[axis] > 0) == gas ? 1 : -1) * grid_.layout().unit(axis);
    for (int k = 1; k <= halo_width; ++k) {
      const Cell<D> other = cell + k * step;
      if (const double change = weighed(f[other]) - weighed(f[other - step]);
          gas ? change > 0 : change < 0) {
        break;
      }
      if (trust_[other] > 0) {
        return {potential[other] + fall(axis, other, cell), trust_[other]};
      }
      if (is_blocked(grid_, axis, other) || (f[other] > T{0.5}) != gas) {
        break;
      }
    }
    return {};
  }

  /// Across gravity only the dipole layer acts, and so the tails are left out.
  [[gnu::noinline]] void push(int axis, Read f, Read density, Read inverse_density, Read potential,
                              double kick, View<T, D> velocity) const {
    const auto trust = trust_.read();
    // This gradient gives a mixed cell the pressure that its centre has under a sharp surface.
    const auto sharpening = [=](Cell<D> c) {
      return trust[c] > 0 ? trust[c] * (weighed(f[c]) - (f[c] > T{0.5} ? 1 : 0)) * potential[c] : 0;
    };
    const CellList<D>& faces = gravity_[axis].is_zero() ? sloping_ : band_;
    for_each_in_order(faces, [=, this, metric = grid_.metric(), unit = grid_.layout().unit(axis),
                              side = grid_.has_side(axis, End::low) ? 0 : -1](Cell<D> high) {
      const Cell<D> low = high - unit;
      const Cell<D> lighter = f[high] > f[low] ? high : low;
      if (f[lighter] == 0 || high.index[axis] == side || inverse_density[high] == 0) {
        return;
      }
      const double g = gravity(axis, [&] { return face_centre(grid_, axis, high); });
      const double below = weighed(f[low]);
      const double above = weighed(f[high]);
      double force = g * (f[low] - below + f[high] - above) / 2;
      if (const double trusts = double{trust[low]} + trust[high]; trusts > 0) {
        const double inverse_distance = metric.inverse_distance(axis, high);
        const double half_fall = g / (2 * inverse_distance);
        const auto seen_from = [&](Cell<D> c, double way) {
          return trust[c] > 0 ? trust[c] * (potential[c] + way * half_fall) : 0;
        };
        const double s = (seen_from(low, 1) + seen_from(high, -1)) / trusts;
        double dipole = greater(trust[low], trust[high]) * s * (above - below);
        if (dipole != 0 && lesser(trust[low], trust[high]) == 0) {
          dipole *= trust[low] > 0 ? fit(f, high, s + half_fall) : fit(f, low, s - half_fall);
        }
        force += (sharpening(high) - sharpening(low) - dipole) * inverse_distance;
      }
      // The gas's own density may vary.
      const double jump = (liquid_density_ - density[lighter]) / f[lighter];
      velocity[high] += static_cast<T>(kick * jump * force * inverse_density[high]);
    });
  }

  G grid_;
  SpaceTimeVector gravity_;
  double liquid_density_;
  double time_ = 0;
  /// It is zero between calls. Where it is, the potential has no value.
  Field<float, D> trust_;
  CellList<D> band_;
  /// The cells beside which the weighed fraction changes.
  CellList<D> sloping_;
  std::unique_ptr<Level[]> levels_;
};

} // namespace meniscus::detail
