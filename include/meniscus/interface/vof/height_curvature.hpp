#pragma once

// Curvature of the interface in a field of volume fractions: by height functions, which are second
// order, and where those fail by the divergence of the normal.
//
// The work of the force is the area lost only if each column that a flux fills pushes back with its
// own curvature. So both cells of a face get one, and near a diagonal the axes share it. Otherwise
// the diagonals feed capillary waves, which only viscosity holds down.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/curvature_filter.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/common/net_tension.hpp>
#include <meniscus/interface/common/wetting.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/interface/vof/height_columns.hpp>
#include <meniscus/interface/vof/height_places.hpp>
#include <meniscus/interface/vof/level_curvature.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>

namespace meniscus::detail {

template <GridPolicy G> class HeightCurvature {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;
  using Columns = HeightColumns<G>;
  using Metrics = typename Columns::Metrics;
  using Patch = typename Columns::Patch;
  static constexpr T none = Columns::none;

public:
  [[gnu::cold]] explicit HeightCurvature(const G& grid)
      : grid_(grid), curvature_(grid, none), band_(grid.layout()), gaps_(grid.layout()),
        weights_(room_for<T>(grid)), normals_(room_for<Vec<T, D>>(grid)),
        sites_(room_for<Vec<T, D>>(grid)), filter_(grid), net_tension_(grid) {}

  const CellField<G>& curvature() const { return curvature_; }

  /// Where the axes share a cell, it has two conditions of rest, which only the slow change of the
  /// profile can meet, so a drop would creep. Once viscosity holds the capillary waves down and the
  /// flow is all but still, the axes therefore share only the cells next to a diagonal.
  void mind_ripples(const Ripples& ripples) {
    atwood_ = static_cast<T>(std::abs(ripples.atwood));
    const double viscous = ramp(ripples.ohnesorge, 0.015, 0.03);
    const double still = ramp(ripples.capillary_courant, 1e-3, 3e-4);
    // On a diagonal the square is 1 / D for each axis.
    least_weight_ =
        Columns::steepest_weight + static_cast<T>((D == 2 ? 0.3 : 0.2) * viscous * still);
    // The filter upsets the balance of the axes, and viscosity must hold down the waves that this
    // feeds. Below an Ohnesorge number of 0.006, they grow on a resting drop.
    // Stiff viscosity bears (omega dt)^2 up to 4/3, and in 3D the shortest wave has 2.1 at the
    // limit.
    filter_.prepare(ripples,
                    {.share = ramp(ripples.ohnesorge, 0.007, 0.01),
                     .stiffness = D == 3 ? 1 + 0.25 * ramp(ripples.ohnesorge, 0.1, 0.5) : 1});
  }

  double capillary_gain() const { return filter_.gain(); }

  /// Gives a curvature to the core of the profile, and to the cells round it that have heights.
  /// Fills `indicator`, and the potential of a `buoyancy`; `near_wall` is scratch.
  [[gnu::cold]] void update(const CellField<G>& fraction, const Wetting<G>& wetting,
                            CellField<G>& indicator, Field<std::int8_t, D>& near_wall,
                            const Buoyancy<G>* buoyancy = nullptr) {
    // The indicator's field holds the heights until it is due.
    CellField<G>& height = indicator;
    const Read f = fraction.read();
    for_each(band_, [kappa = curvature_.view()](Cell<D> cell) { kappa[cell] = none; });
    select_band(f);
    std::fill_n(weights_.get(), band_.size(), T{0});
    std::fill_n(normals_.get(), band_.size(), Vec<T, D>{});
    std::fill_n(sites_.get(), band_.size(), Vec<T, D>{});
    for_each(band_, [&, flag = near_wall.view()](Cell<D> cell) {
      flag[cell] = is_near_wall(wetting, cell);
    });
    height.fill(none);
    for (int axis = 0; axis < D; ++axis) {
      find_heights(wetting, f, axis, height);
      try_heights(f, axis, height.read(), near_wall.read());
      for (const WallContact<D>& contact : wetting.contacts()) {
        if (contact.axis == axis && !std::isnan(curvature_[contact.cell])) {
          meet_wall(f, height.read(), contact);
        }
      }
    }
    grid_.solids().fill(curvature_, none);
    fill_halo(grid_, curvature_, {.width = 1});
    find_gaps(f);
    if (buoyancy != nullptr) {
      locate_heights(grid_, *buoyancy, band_, f, sites_.get());
      locate_gaps(grid_, *buoyancy, gaps_, f, curvature_);
    }
    fill_gaps(f, height.view());
    find_indicator(f, indicator);
    // Near a wall the curvature jumps as the interface passes from cell to cell. Without their
    // stiffness, the ripples that this makes would keep a meniscus swinging.
    bool rough = false;
    for (std::ptrdiff_t item = 0; wetting.is_active() && !rough && item < band_.size(); ++item) {
      rough = near_wall[band_[item]] != 0;
    }
    if (wetting.is_active() && grid_.communicator().any(rough)) {
      filter_.forgo_gain();
    }
    net_tension_.find_surfaces(
        band_, [&](std::ptrdiff_t item) { return normals_[item]; },
        [&](std::ptrdiff_t item) { return weights_[item] > 0; }, f, indicator.read(),
        curvature_.read(), buoyancy);
    // The filter must see the curvature of a resting drop as uniform, and has a net force itself.
    net_tension_.remove(curvature_);
    if (filter_.apply(band_, indicator, curvature_, buoyancy)) {
      net_tension_.remove(curvature_);
    }
  }

private:
  /// As a `CellList` does, it touches only the part that the band fills.
  template <std::copyable Item> static std::unique_ptr<Item[]> room_for(const G& grid) {
    return std::make_unique_for_overwrite<Item[]>(
        static_cast<std::size_t>(grid.layout().storage_size()));
  }

  /// The fraction without its tails, which changes within about one cell.
  static T core(T fraction) { return clamped(T{0.5} + (fraction - T{0.5}) * T{1.5}, T{0}, T{1}); }

  /// The core's greatest change across a face of the cell.
  static T core_jump(const Metrics& metric, Read f, Cell<D> cell) {
    T least = f[cell];
    T most = f[cell];
    for_each_axis<D>([&](int a) {
      least = lesser(least, lesser(f[cell - metric.unit(a)], f[cell + metric.unit(a)]));
      most = greater(most, greater(f[cell - metric.unit(a)], f[cell + metric.unit(a)]));
    });
    return greater(core(most) - core(f[cell]), core(f[cell]) - core(least));
  }

  /// The last hundredth lies out of the heights' reach.
  static T without_traces(T fraction) {
    constexpr T trace = T(0.01);
    return clamped((fraction - trace) * (1 / (1 - 2 * trace)), T{0}, T{1});
  }

  static T mixedness(T fraction) { return fraction * (1 - fraction); }

  /// Whether some face may have no other cell to take its curvature from.
  static bool is_needed(const Metrics& metric, Read f, Cell<D> cell) {
    return mixedness(core(f[cell])) != 0 || core_jump(metric, f, cell) == 1;
  }

  void select_band(Read f) {
    band_.select(grid_.interior(), [=, metric = grid_.metric()](Cell<D> cell) {
      return mixedness(without_traces(f[cell])) + core_jump(metric, f, cell) != 0;
    });
  }

  /// Whether one of the cell's columns runs into a solid, or a side with a contact angle.
  bool is_near_wall(const Wetting<G>& wetting, Cell<D> cell) const {
    bool found = false;
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        found = found ||
                (clearance(grid_, cell, axis, end) < halo_width && wetting.has_ghosts(axis, end));
      }
      for (int k = -halo_width; k <= halo_width && !grid_.solids().empty(); ++k) {
        found = found || grid_.solids().contains(cell + k * grid_.layout().unit(axis));
      }
    }
    return found;
  }

  [[gnu::cold]] void find_heights(const Wetting<G>& wetting, Read f, int axis,
                                  CellField<G>& height) {
    for_each(
        band_,
        [=, out = height.view(), metric = grid_.metric()](Cell<D> cell) {
          out[cell] = Columns::own_height(metric, f, cell, axis);
        },
        10);
    fill_halo(grid_, height);
    for (int normal = 0; normal < D; ++normal) {
      for (const End end : both_ends) {
        if (grid_.has_side(normal, end) && wetting.has_ghosts(normal, end)) {
          find_heights_beyond(normal, end, f, axis, height);
        }
      }
    }
  }

  /// Beyond a side with a contact angle the fraction is no mirror image, and has its own heights.
  [[gnu::noinline]] void find_heights_beyond(int normal, End end, Read f, int axis,
                                             CellField<G>& height) {
    for (int depth = 1; depth <= halo_width; ++depth) {
      const int index = end == End::low ? -depth : grid_.layout().cells()[normal] - 1 + depth;
      Vec<int, 2> reach{halo_width, halo_width};
      reach[static_cast<int>(end)] -= axis == normal ? depth : 0;
      for_each_in_order(grid_.interior().sliced(normal, index, index + 1), [&](Cell<D> cell) {
        height[cell] =
            depth < halo_width ? Columns::own_height(grid_.metric(), f, cell, axis, reach) : none;
      });
      fill_halo_of_layer(grid_, height, normal, index);
    }
  }

  /// The ghosts give the angle to columns along a wall. Columns that stand on it would see it only
  /// as far as the profile is even, so there the surface bends from its slope half a cell uphill to
  /// the contact angle at the wall.
  [[gnu::noinline]] void meet_wall(Read f, Read height, const WallContact<D>& contact) {
    const auto& [cell, axis, away, angle] = contact;
    const Metrics metric = grid_.metric();
    const Vec<T, D> rise = youngs_differences(metric, f, cell);
    // 1 if the liquid is the thin wedge, so that heights grow away from the wall.
    const T up = angle < Side::right_angle ? 1 : -1;
    if (steepest(rise) != axis || up * static_cast<T>(away) * rise[axis] <= 0) {
      return;
    }
    Patch patch = Columns::from_columns(metric, f, height, cell, axis, rise[axis] > 0);
    const int k = steepest(patch.slope);
    const T half = metric.width((axis + 1 + k) % D, cell) / 2;
    const T steepness = std::abs(patch.slope[k]);
    const T uphill = steepness + up * patch.bend[k] * half;
    const T at_wall = static_cast<T>(std::abs(std::tan(angle))) * steepness / norm(patch.slope);
    const T clearance = metric.width(axis, cell) / 2 + up * patch.centre + uphill * half;
    const T run = greater(2 * clearance / (uphill + at_wall), half);
    patch.bend[k] = up * (uphill - at_wall) / run;
    patch.slope[k] = std::copysign((uphill + at_wall) / 2, patch.slope[k]);
    if (const T kappa = Columns::curvature_of(patch, inverse_radius<T>(metric, cell));
        std::isfinite(kappa)) {
      curvature_[cell] = kappa;
    }
  }

  void try_heights(Read f, int axis, Read height, View<const std::int8_t, D> near_wall) {
    share(band_.size(), 40 * band_.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      const Metrics metric = grid_.metric();
      for (std::ptrdiff_t item = first; item < last; ++item) {
        if (near_wall[band_[item]] != 0) {
          keep_if_steeper(metric, f, height, axis, item);
        } else {
          blend_in(metric, f, height, axis, item);
        }
      }
    });
  }

  /// Adds an axis to the weighted means of a cell of the band.
  [[gnu::flatten]] void blend_in(const Metrics& metric, Read f, Read height, int axis,
                                 std::ptrdiff_t item) {
    const Cell<D> cell = band_[item];
    const Vec<T, D> rise =
        per_axis<D>([&](int a) { return f[cell + metric.unit(a)] - f[cell - metric.unit(a)]; });
    const bool gas_above = rise[axis] > 0;
    // Columns that all but lie in the interface would have no weight.
    if (10 * std::abs(rise[axis]) <= std::abs(rise[steepest(rise)]) ||
        std::isnan(Columns::nearest_height(metric, f, height, cell, axis, gas_above))) {
      return;
    }
    const Patch patch = Columns::from_columns(metric, f, height, cell, axis, gas_above);
    const T found = Columns::curvature_of(patch, inverse_radius<T>(metric, cell));
    const T weight = Columns::weight_of(metric, cell, patch, least_weight_);
    if (weight > 0 && !std::isnan(found)) {
      T& kappa = curvature_[cell];
      const T part = weight / (weights_[item] + weight);
      kappa = weights_[item] == 0 ? found : kappa + part * (found - kappa);
      normals_[item] = normals_[item] + part * (Columns::normal_of(patch) - normals_[item]);
      weights_[item] += weight;
      sites_[item] = sites_[item] + part * (site_of(patch) - sites_[item]);
    }
  }

  /// The axes disagree about a wall's ghosts to first order, so a drop could never satisfy them all
  /// and come to rest. There the steepest axis decides, and only in the cells that need it.
  [[gnu::noinline]] void keep_if_steeper(const Metrics& metric, Read f, Read height, int axis,
                                         std::ptrdiff_t item) {
    const Cell<D> cell = band_[item];
    const T rise = youngs_differences(metric, f, cell)[axis];
    if (std::abs(rise) > weights_[item] && is_needed(metric, f, cell)) {
      const Patch patch = Columns::from_columns(metric, f, height, cell, axis, rise > 0);
      if (const T found = Columns::curvature_of(patch, inverse_radius<T>(metric, cell));
          !std::isnan(found)) {
        curvature_[cell] = found;
        normals_[item] = Columns::normal_of(patch);
        weights_[item] = std::abs(rise);
        sites_[item] = site_of(patch);
      }
    }
  }

  /// From a cell's centre to where its column meets the interface.
  static Vec<T, D> site_of(const Patch& patch) {
    return per_axis<D>([&](int a) { return a == patch.axis ? patch.sign * patch.centre : 0; });
  }

  static Vec<T, D> level_normal(const Metrics& metric, Read f, Cell<D> cell) {
    Vec<T, D> rise = youngs_differences(metric, f, cell);
    for_each_axis<D>(
        [&](int a) { rise[a] *= metric.inverse_width(a, cell) * metric.width(0, cell); });
    // Round-off has no direction.
    return (1 / (norm(rise) + T(1e-6))) * rise;
  }

  void find_gaps(Read f) {
    const auto kappa = curvature_.read();
    gaps_.clear();
    for (std::ptrdiff_t item = 0; item < band_.size(); ++item) {
      const Cell<D> cell = band_[item];
      if (std::isnan(kappa[cell]) && !grid_.solids().contains(cell) &&
          is_needed(grid_.metric(), f, cell)) {
        gaps_.push_back(cell);
        normals_[item] = level_normal(grid_.metric(), f, cell);
      }
    }
  }

  /// `found` holds the new values until all are found.
  void fill_gaps(Read f, View<T, D> found) {
    const auto kappa = curvature_.view();
    for_each(
        gaps_,
        [=, metric = grid_.metric()](Cell<D> cell) {
          T total = 0;
          T count = 0;
          for_each_neighbour<1>(metric, cell, [&](Cell<D> other) {
            if (!std::isnan(kappa[other])) {
              total += kappa[other];
              ++count;
            }
          });
          const T own = level_curvature(metric, f, cell);
          // The neighbours are more accurate on a smooth surface, but would let a wrinkle grow.
          const T noise = T(0.1) * metric.inverse_width(0, cell);
          found[cell] = count > 0 ? clamped(total / count, own - noise, own + noise) : own;
        },
        100);
    for_each(gaps_, [=](Cell<D> cell) { kappa[cell] = found[cell]; });
    fill_halo(grid_, curvature_, {.width = 1});
  }

  /// A force on the core alone is the more accurate. But where the mass varies across the profile,
  /// the force must be spread as that is, or it would shear the profile wherever the curvature
  /// varies. A tail without a curvature counts as pure.
  void find_indicator(Read f, CellField<G>& indicator) const {
    const auto chi = indicator.view();
    for_each(grid_.interior(), [=](Cell<D> cell) { chi[cell] = f[cell] > T{0.5} ? 1 : 0; });
    for_each(band_, [=, kappa = curvature_.read(), wide = atwood_](Cell<D> cell) {
      const T own = core(f[cell]);
      chi[cell] =
          std::isnan(kappa[cell]) ? chi[cell] : own + wide * (without_traces(f[cell]) - own);
    });
    fill_halo(grid_, indicator, {.width = 1});
  }

  G grid_;
  CellField<G> curvature_;
  CellList<D> band_;
  CellList<D> gaps_;
  /// For each cell of the band, the weight of the axes in its mean, their mean normal, and the
  /// way from its centre to their mean place on the interface.
  std::unique_ptr<T[]> weights_;
  std::unique_ptr<Vec<T, D>[]> normals_;
  std::unique_ptr<Vec<T, D>[]> sites_;
  CurvatureFilter<G> filter_;
  NetTension<G> net_tension_;
  T atwood_ = 0;
  T least_weight_ = Columns::steepest_weight;
};

} // namespace meniscus::detail
