#pragma once

// A sweep works on tiles that fit in the cache. A tile copies its cells into strips, in which the
// next cell along the sweep is a fixed step away, so one flat loop serves every axis and dimension.

#include <meniscus/compressible/scheme.hpp>
#include <meniscus/core/loop.hpp>
#include <meniscus/grid/field.hpp>

#include <atomic>
#include <concepts>
#include <cstddef>
#include <limits>

namespace meniscus::detail {

/// The cells whose state a sweep reads on each side of those that it updates.
inline constexpr int sweep_reach = 2;

inline constexpr int strip_capacity = 1024;

/// One value for each cell of a tile, or for its low face.
struct alignas(64) Strip {
  double& operator[](int place) { return values[place]; }
  double operator[](int place) const { return values[place]; }

  // The spare cache line keeps the same place of different strips in different cache sets.
  double values[strip_capacity + 8];
};

/// The loops over the places of a tile's strips. A body captures its strips by reference.
struct StripLoops {
  int step = 1;
  /// The places of the tile's first cell, and beyond its last.
  int begin = 0;
  int end = 0;

  /// The tile's cells and one more on each side.
  void near_cells(const std::invocable<int> auto& body) const {
    run(begin - step, end + step, body);
  }

  void faces(const std::invocable<int> auto& body) const { run(begin, end + step, body); }
  void cells(const std::invocable<int> auto& body) const { run(begin, end, body); }

private:
  static void run(int first, int last, const std::invocable<int> auto& body) {
    MENISCUS_INDEPENDENT_ITERATIONS
    for (int place = first; place < last; ++place) {
      body(place);
    }
  }
};

template <int D> class Tile {
public:
  Tile(const IndexBox<D>& cells, int axis, int reach)
      : cells_(cells),
        window_(cells.sliced(axis, cells.low[axis] - reach, cells.high[axis] + reach)) {
    int size = 1;
    for (int a = 0; a < D; ++a) {
      steps_[a] = size;
      size *= window_.extent(a);
    }
    loops_ = {steps_[axis], reach * steps_[axis], size - reach * steps_[axis]};
  }

  const IndexBox<D>& cells() const { return cells_; }
  StripLoops loops() const { return loops_; }

  template <Kernel<D> K> void compute(const K kernel, Strip& strip) const {
    for_each_place(window_, [&strip, kernel](Cell<D> cell, int i) { strip[i] = kernel(cell); });
  }

  template <Number T> [[gnu::noinline]] void load(const Field<T, D>& field, Strip& strip) const {
    compute([values = field.read()](Cell<D> cell) { return values[cell]; }, strip);
  }

  template <Number T>
  [[gnu::noinline]] void store(const Strip& strip, Field<T, D>& field,
                               const IndexBox<D>& box) const {
    for_each_place(box, [&strip, values = field.view()](Cell<D> cell, int i) {
      values[cell] = static_cast<T>(strip[i]);
    });
  }

  template <Number T> void store(const Strip& strip, Field<T, D>& field) const {
    store(strip, field, cells_);
  }

  /// The first cell whose flag is not zero.
  [[gnu::noinline]] FailedCell<D> first_flagged(const Strip& flags) const {
    std::int64_t count = 0;
    loops_.cells([&](int i) { count += flags[i] != 0 ? 1 : 0; });
    FailedCell<D> found;
    if (count > 0) {
      for_each_in_order(cells_, [&](Cell<D> cell) {
        if (!found && flags[place(cell)] != 0) {
          found = cell;
        }
      });
    }
    return found;
  }

private:
  int place(Cell<D> cell) const { return dot(cell.index - window_.low, steps_); }

  void for_each_place(const IndexBox<D> box, const std::invocable<Cell<D>, int> auto& body) const {
    // A tile spans x and at most one other axis, so its rows are evenly spaced.
    const Cell<D> next_row = box.row_start(box.rows() > 1 ? 1 : 0) - box.row_start(0);
    const int length = box.extent(0);
    const int pitch = window_.extent(0);
    Cell<D> start = box.row_start(0);
    int first = place(start);
    for (std::ptrdiff_t row = box.rows(); row > 0; --row) {
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int i = 0; i < length; ++i) {
        body(along_row(start, i), first + i);
      }
      start = start + next_row;
      first += pitch;
    }
  }

  IndexBox<D> cells_;
  IndexBox<D> window_;
  Vec<int, D> steps_{};
  StripLoops loops_;
};

/// The cells of a whole tile along each axis.
template <int D> Vec<int, D> tile_extent(const IndexBox<D>& box, int axis, int reach) {
  constexpr int widest = 32;
  auto extent = Vec<int, D>::filled(1);
  extent[0] = lesser(box.extent(0), axis == 0 ? strip_capacity - 2 * reach : widest);
  if constexpr (D > 1) {
    if (axis == 0) {
      extent[1] = strip_capacity / (extent[0] + 2 * reach);
    } else {
      extent[axis] = strip_capacity / extent[0] - 2 * reach;
    }
  }
  return extent;
}

/// Runs `body(tile)` over the grid, threaded, and returns the first failure in memory order. The
/// tiles depend on the grid alone, so the thread count changes no bit.
template <GridPolicy G, std::invocable<Tile<G::dimension>> Body>
FailedCell<G::dimension> for_each_tile(const G& grid, int axis, int reach, const Body& body) {
  constexpr int D = G::dimension;
  constexpr std::ptrdiff_t none = std::numeric_limits<std::ptrdiff_t>::max();
  const IndexBox<D> box = grid.interior();
  const Vec<int, D> extent = tile_extent(box, axis, reach);
  const IndexBox<D> tiles{
      {}, per_axis<D>([&](int a) { return (box.extent(a) + extent[a] - 1) / extent[a]; }), {}};
  std::atomic<std::ptrdiff_t> failed = none;
  share(tiles.size(), 16 * box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    for (std::ptrdiff_t item = first; item < last; ++item) {
      Vec<int, D> index = tiles.row_start(item / tiles.extent(0)).index;
      index[0] = static_cast<int>(item % tiles.extent(0));
      IndexBox<D> cells = box;
      for (int a = 0; a < D; ++a) {
        cells.low[a] += index[a] * extent[a];
        cells.high[a] = lesser(cells.low[a] + extent[a], box.high[a]);
      }
      if (const FailedCell<D> cell = body(Tile<D>(cells, axis, reach))) {
        std::ptrdiff_t known = failed;
        while (cell->offset < known && !failed.compare_exchange_weak(known, cell->offset)) {
        }
      }
    }
  });
  if (!grid.communicator().any(failed != none)) {
    return {};
  }
  return failed == none ? -1 * grid.layout().unit(0) : grid.layout().cell_at(failed);
}

/// The metric of a tile along the sweep, times the step.
struct StripMetric {
  template <GridPolicy G>
  [[gnu::noinline]] void load(const G& grid, const Tile<G::dimension>& tile, const Sweep& sweep) {
    using Place = Cell<G::dimension>;
    const auto metric = grid.metric();
    const int axis = sweep.axis;
    const double dt = sweep.dt;
    tile.compute([=](Place c) { return dt * metric.inverse_width(axis, c); }, inverse_width);
    tile.compute([=](Place c) { return dt * metric.net_outflow(axis, c, -1, 0); }, low_area);
    tile.compute([=](Place c) { return dt * metric.net_outflow(axis, c, 1, 1); }, spread);
  }

  /// What two fluxes take out of a cell in the step. Equal fluxes on a plane take exactly nothing.
  double outflow(int i, double low_flux, double high_flux) const {
    return low_area[i] * (high_flux - low_flux) + spread[i] * high_flux;
  }

  Strip inverse_width;
  /// The area of the low face, and how much that of the high face exceeds it, over the volume.
  Strip low_area;
  Strip spread;
};

/// The axis of component `k` of a strip's velocity, whose component 0 lies along the sweep.
template <int D> int turned(int axis, int k) { return (axis + k) % D; }

template <int D> struct StateStrips {
  template <GridPolicy G>
  void store(const Tile<D>& tile, CompressibleFields<G>& fields, int axis) const {
    tile.store(density, fields.density);
    for (int k = 0; k < D; ++k) {
      tile.store(velocity[k], fields.velocity[turned<D>(axis, k)]);
    }
    tile.store(pressure, fields.pressure);
    tile.store(fraction, fields.fraction);
  }

  Strip density, velocity[D], pressure, fraction;
};

} // namespace meniscus::detail
