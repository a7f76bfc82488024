#pragma once

// For a sharp temperature each cell belongs to the phase that fills more than half of it. What it
// holds of the other phase leans on the neighbours that hold more of that, layer by layer, and so
// in the end on cells of that phase: its hosts. Values go out from the hosts along those links, and
// amounts come back along them. A drop or bubble too small to have a host is an orphan.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/momentum/convection.hpp>

#include <initializer_list>
#include <span>
#include <vector>

namespace meniscus::detail {

inline constexpr int liquid_phase = 0;
inline constexpr int gas_phase = 1;
inline constexpr int both_phases[] = {liquid_phase, gas_phase};

/// 1 for the gas and -1 for the liquid.
constexpr int phase_sign(int phase) { return 2 * phase - 1; }

template <std::floating_point T> constexpr T phase_share(int phase, T gas_fraction) {
  return static_cast<T>(1 - phase) + static_cast<T>(phase_sign(phase)) * gas_fraction;
}

/// A band's size wavers from step to step, which must not allocate.
template <std::movable Item> void clear_with_room(std::vector<Item>& list) {
  list.reserve(5 * list.size() + 256 > 4 * list.capacity() ? 3 * list.size() + 256 : 0);
  list.clear();
}

template <GridPolicy G> class PhaseLayers {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// A level set's profile ends within so many steps along the axes.
  static constexpr int most_layers = 9;
  /// The layer of a cell that leans on nothing.
  static constexpr T far = 100;

  /// Where a tail ends. Even in air, so little water holds no heat to speak of.
  static constexpr T trace = T(1e-6);

  static bool holds_orphan(T layer, T fraction) {
    return (int{std::abs(layer) == far} & int{fraction * (1 - fraction) > trace}) != 0;
  }

  /// A cell outside a phase. Those in the first layer of the halo are listed too.
  struct Ghost {
    Cell<D> cell;
    /// On the neighbours at `step(0)`, `step(1)`, ... They add up to 1.
    Vec<T, 2 * D> leaning;
    bool owned;
  };

  [[gnu::cold]] explicit PhaseLayers(const G& grid)
      : grid_(grid), box_(grid.interior()), layer_(grid), candidates_(grid.layout()) {
    for (int axis = 0; axis < D; ++axis) {
      box_ = box_.sliced(axis, grid.has_side(axis, End::low) ? 0 : -1,
                         box_.high[axis] + (grid.has_side(axis, End::high) ? 0 : 1));
      exchanges_ = exchanges_ || grid.periodic(axis) || grid.communicator().size() > 1;
    }
  }

  /// Positive in the gas and negative in the liquid: 1 beside the other phase, 2 behind that, ...
  /// It is zero in solids.
  const CellField<G>& layer() const { return layer_; }
  int depth() const { return depth_; }

  /// The cells that lie `first` to `last` steps outside the phase.
  std::span<const Ghost> ghosts(int phase, int first = 1, int last = most_layers) const {
    return std::span(ghosts_[phase])
        .first(ends_[phase][lesser(last, depth_)])
        .subspan(ends_[phase][lesser(first - 1, depth_)]);
  }

  /// The phase's cells beside the other one.
  std::span<const Ghost> hosts(int phase) const { return ghosts(1 - phase, 1, 1); }

  /// Down and up the first axis, then the second, ...
  Cell<D> step(int number) const { return (number % 2 * 2 - 1) * grid_.layout().unit(number / 2); }

  bool is_owned(Cell<D> cell) const { return grid_.interior().contains(cell.index); }

  /// There are `least` layers everywhere, and beyond them as many as the profile's tail needs.
  [[gnu::cold]] void update(const CellField<G>& fraction, int least) {
    for_each(grid_.interior().grown(halo_width),
             [layer = layer_.view(), f = fraction.read()](Cell<D> c) {
               layer[c] = f[c] > T{0.5} ? far : -far;
             });
    if (!grid_.solids().empty()) {
      grid_.solids().fill(layer_, 0);
      fill_halo(grid_, layer_);
    }
    for (std::vector<Ghost>& list : ghosts_) {
      clear_with_room(list);
    }
    depth_ = 0;
    while (depth_ < most_layers && add_layer(fraction, depth_ < least)) {
      ++depth_;
    }
  }

  /// Fills the halo, if it holds more than mirror images.
  void exchange(CellField<G>& field, int width = 1) const {
    if (exchanges_) {
      fill_halo(grid_, field, {.width = width});
    }
  }

  /// Continues the phase's values into its ghosts as constants.
  [[gnu::noinline]] void extend(int phase, CellField<G>& field) const {
    const auto value = field.view();
    const auto steps = per_axis<2 * D>([&](int number) { return step(number); });
    for (int k = 1; k <= depth_; ++k) {
      exchange(field);
      for (const Ghost& ghost : ghosts(phase, k, k)) {
        value[ghost.cell] = sum_over_axes<2 * D>(
            [&](int n) { return ghost.leaning[n] * value[ghost.cell + steps[n]]; });
      }
    }
  }

  /// The same with the phase's slope for two layers, within the limits. Sums of differences keep a
  /// uniform field exact.
  [[gnu::noinline]] void extend_linearly(int phase, CellField<G>& field,
                                         const Vec<T, 2>& limits) const {
    const auto value = field.view();
    const auto steps = per_axis<2 * D>([&](int number) { return step(number); });
    fill_halo(grid_, field);
    for (int k = 1; k <= depth_; ++k) {
      for (const Ghost& ghost : ghosts(phase, k, k)) {
        T rise = 0;
        for (int n = 0; n < 2 * D && ghost.owned; ++n) {
          if (ghost.leaning[n] > 0) {
            const T slope = k <= 2 ? slope_towards(phase, k, value, ghost.cell, steps[n]) : 0;
            rise += ghost.leaning[n] * (value[ghost.cell + steps[n]] - limits[0] + slope);
          }
        }
        value[ghost.cell] = clamped(limits[0] + rise, limits[0], limits[1]);
      }
      exchange(field, k == 1 ? halo_width : 1);
    }
  }

  /// Adds the amounts per volume in the phase's ghosts, from layer `first` on, to the cells that
  /// they lean on in the end. The ghosts keep what has passed through them.
  [[gnu::noinline]] void gather(int phase, std::initializer_list<CellField<G>*> fields,
                                int first = 1) const {
    const auto metric = grid_.metric();
    const auto steps = per_axis<2 * D>([&](int number) { return step(number); });
    for (int k = depth_; k >= first; --k) {
      for (CellField<G>* field : fields) {
        exchange(*field);
        const auto amount = field->view();
        for (const Ghost& ghost : ghosts(phase, k, k)) {
          const T own = amount[ghost.cell];
          for_each_axis<2 * D>([&](int n) {
            const Cell<D> host = ghost.cell + steps[n];
            if (G::is_uniform || ghost.leaning[n] > 0) {
              amount[host] += ghost.leaning[n] * own *
                              (G::is_uniform ? 1 : metric.volume(ghost.cell) / metric.volume(host));
            }
          });
        }
      }
    }
  }

private:
  /// The rise over the last step towards a ghost. It is zero in a film of two cells and in a
  /// sawtooth, where hosts that pay for their ghosts' slopes would feed each other.
  T slope_towards(int phase, int k, View<T, D> value, Cell<D> ghost, Cell<D> step) const {
    const auto is_known = [&](Cell<D> c) {
      const T outside = static_cast<T>(-phase_sign(phase)) * layer_[c];
      return outside != 0 && outside < static_cast<T>(k);
    };
    const Cell<D> second = ghost + 2 * step;
    return is_known(second) && is_known(second + step)
               ? minmod(value[second - step] - value[second],
                        4 * (value[second] - value[second + step]))
               : 0;
  }

  /// Returns whether the layer has a cell in any block.
  [[gnu::noinline]] bool add_layer(const CellField<G>& fraction, bool is_due) {
    const auto layer = layer_.view();
    const auto f = fraction.read();
    const auto metric = grid_.metric();
    const T behind = depth_ == 0 ? -far : static_cast<T>(depth_);
    candidates_.select(box_, [=](Cell<D> c) {
      const T wanted = layer[c] > 0 ? behind : -behind;
      const int found = sum_over_axes<D>([&](int a) {
        return int{layer[c - metric.unit(a)] == wanted} + int{layer[c + metric.unit(a)] == wanted};
      });
      return (found & -int{std::abs(layer[c]) == far}) != 0;
    });
    const auto steps = per_axis<2 * D>([&](int number) { return step(number); });
    for_each_in_order(candidates_, [&](Cell<D> c) {
      const int phase = layer[c] > 0 ? liquid_phase : gas_phase;
      const T wanted = layer[c] > 0 ? behind : -behind;
      const T own = phase_share(phase, f[c]);
      const auto weights = per_axis<2 * D>([&](int n) {
        const T share = phase_share(phase, f[c + steps[n]]);
        const bool bears =
            layer[c + steps[n]] == wanted && share >= own && (is_due || share > trace);
        // Beyond the tail all neighbours count alike.
        return bears ? share - own + square(trace) : T{0};
      });
      if (const T total = sum_over_axes<2 * D>([&](int n) { return weights[n]; }); total > 0) {
        ghosts_[phase].push_back({c, (1 / total) * weights, is_owned(c)});
      }
    });
    bool found = false;
    for (const int phase : both_phases) {
      ends_[phase][depth_ + 1] = ghosts_[phase].size();
      for (const Ghost& ghost : std::span(ghosts_[phase]).subspan(ends_[phase][depth_])) {
        layer[ghost.cell] = static_cast<T>(-phase_sign(phase) * (depth_ + 1));
        found = true;
      }
    }
    exchange(layer_, halo_width);
    return grid_.communicator().any(found);
  }

  G grid_;
  /// The block, and one layer of the halo where other cells lie.
  IndexBox<D> box_;
  bool exchanges_ = false;
  CellField<G> layer_;
  CellList<D> candidates_;
  std::vector<Ghost> ghosts_[2];
  std::size_t ends_[2][most_layers + 1]{};
  int depth_ = 0;
};

} // namespace meniscus::detail
