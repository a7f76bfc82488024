#pragma once

// Continues a signed distance outwards from the cells that have one, nearest first, by upwind
// solutions of |grad d| = 1 (Sethian's fast marching method).

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class FastMarching {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit FastMarching(const G& grid)
      : grid_(grid), reached_(grid, unreached), is_open_(grid), open_(grid.layout()) {}

  /// Gives the cells of the band that fail `is_known` the magnitude that marching finds, with the
  /// sign that they have. Those it cannot reach keep their value. Fills the halo.
  void extend(CellField<G>& distance, const CellList<D>& band,
              const std::predicate<Cell<D>> auto& is_known) {
    const auto d = distance.view();
    const auto reached = reached_.view();
    open_.clear();
    for_each_in_order(band, [&](Cell<D> cell) {
      if (is_known(cell)) {
        reached[cell] = std::abs(d[cell]);
      } else {
        is_open_[cell] = 1;
        open_.push_back(cell);
      }
    });
    if (heap_.capacity() < static_cast<std::size_t>(2 * D * open_.size())) {
      heap_.reserve(4 * D * open_.size());
    }
    // What arrives through the halo starts another march.
    for (bool first = true; start(first); first = false) {
      march();
    }
    for_each(open_, [=, open = is_open_.view()](Cell<D> cell) {
      d[cell] = reached[cell] < unreached ? std::copysign(reached[cell], d[cell]) : d[cell];
      open[cell] = 0;
    });
    for_each(band, [=](Cell<D> cell) { reached[cell] = unreached; });
    fill_halo(grid_, distance);
  }

private:
  static constexpr T unreached = std::numeric_limits<T>::max();

  struct Trial {
    T distance;
    std::int32_t offset;
    bool operator>(const Trial& other) const { return distance > other.distance; }
  };

  bool start(bool everywhere) {
    fill_halo(grid_, reached_, {.width = 1});
    const IndexBox<D> inner = grid_.interior().grown(-1);
    for_each_in_order(open_, [&](Cell<D> cell) {
      if (everywhere ? touches_known(cell) : !inner.contains(cell.index)) {
        offer(cell);
      }
    });
    return everywhere || grid_.communicator().any(!heap_.empty());
  }

  bool touches_known(Cell<D> cell) const {
    const auto known = [&](Cell<D> c) { return int{reached_[c] < unreached} & (1 - is_open_[c]); };
    return sum_over_axes<D>([&](int a) {
             return known(cell - grid_.layout().unit(a)) + known(cell + grid_.layout().unit(a));
           }) > 0;
  }

  void march() {
    const Layout<D>& layout = grid_.layout();
    while (!heap_.empty()) {
      std::pop_heap(heap_.begin(), heap_.end(), std::greater<>{});
      const Trial nearest = heap_.back();
      heap_.pop_back();
      const Cell<D> cell = layout.cell_at(nearest.offset);
      if (nearest.distance > reached_[cell]) {
        continue;
      }
      for_each_axis<D>([&](int axis) {
        for (const Cell<D> other : {cell - layout.unit(axis), cell + layout.unit(axis)}) {
          if (is_open_[other] != 0 && reached_[other] > nearest.distance) {
            offer(other);
          }
        }
      });
    }
  }

  void offer(Cell<D> cell) {
    const T distance = upwind_solution(cell);
    if (distance < reached_[cell] * (1 - 64 * std::numeric_limits<T>::epsilon())) {
      reached_[cell] = distance;
      heap_.push_back({distance, static_cast<std::int32_t>(cell.offset)});
      std::push_heap(heap_.begin(), heap_.end(), std::greater<>{});
    }
  }

  T upwind_solution(Cell<D> cell) const {
    const auto metric = grid_.metric();
    struct Upwind {
      T distance;
      T width;
    };
    auto from = per_axis<D>([&](int a) {
      const Cell<D> high = cell + metric.unit(a);
      const T below = reached_[cell - metric.unit(a)];
      return Upwind{lesser(below, reached_[high]),
                    G::is_uniform
                        ? metric.width(a, cell)
                        : 1 / metric.inverse_distance(a, below < reached_[high] ? cell : high)};
    });
    for (int last = D - 1; last > 0; --last) {
      for (int k = 0; k < last; ++k) {
        if (from[k + 1].distance < from[k].distance) {
          std::swap(from[k], from[k + 1]);
        }
      }
    }
    // In units of the first axis's width, from its distance on: a x^2 - 2 b x + c = 0.
    const T unit = from[0].width;
    T a = 1;
    T b = 0;
    T c = -1;
    T x = 1;
    for (int k = 1; k < D && from[k].distance - from[0].distance < x * unit; ++k) {
      const T lead = (from[k].distance - from[0].distance) / unit;
      const T weight = square(unit / from[k].width);
      a += weight;
      b += weight * lead;
      c += weight * lead * lead;
      x = (b + std::sqrt(greater(b * b - a * c, T{0}))) / a;
    }
    return from[0].distance + x * unit;
  }

  G grid_;
  /// The magnitude of the distance found so far.
  CellField<G> reached_;
  Field<std::int8_t, D> is_open_;
  CellList<D> open_;
  std::vector<Trial> heap_;
};

} // namespace meniscus::detail
