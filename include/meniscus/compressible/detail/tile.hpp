#pragma once

// A sweep works on tiles that fit in the cache. A tile copies its cells into strips, in which the
// next cell along the sweep is a fixed step away, so one flat loop serves every axis and dimension.
// Among solids a tile is cut into parts that are all fluid, and mirrors its strips in the walls.

#include <meniscus/compressible/scheme.hpp>
#include <meniscus/core/loop.hpp>
#include <meniscus/grid/field.hpp>
#include <meniscus/grid/solids.hpp>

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
  /// Along the axis, all is fluid from the index `fluid[0]` up to `fluid[1]`. Walls lie there, if
  /// that is within reach.
  Tile(const IndexBox<D>& cells, int axis, int reach, const Vec<int, 2>& fluid)
      : cells_(cells),
        window_(cells.sliced(axis, cells.low[axis] - reach, cells.high[axis] + reach)), axis_(axis),
        fluid_(fluid) {
    int size = 1;
    for (int a = 0; a < D; ++a) {
      steps_[a] = size;
      size *= window_.extent(a);
    }
    loops_ = {steps_[axis], reach * steps_[axis], size - reach * steps_[axis]};
  }

  const IndexBox<D>& cells() const { return cells_; }
  int axis() const { return axis_; }
  StripLoops loops() const { return loops_; }
  int place(Cell<D> cell) const { return dot(cell.index - window_.low, steps_); }
  bool ends_at_wall() const { return fluid_[1] == cells_.high[axis_]; }

  /// `sign` is that of the quantity's mirror image.
  template <Kernel<D> K> void compute(const K kernel, Strip& strip, double sign = 1) const {
    for_each_place(window_, [&strip, kernel](Cell<D> cell, int i) { strip[i] = kernel(cell); });
    mirror_in_walls(strip, sign);
  }

  void mirror_in_walls(Strip& strip, double sign) const {
    if (fluid_[0] > window_.low[axis_] || fluid_[1] < window_.high[axis_]) {
      mirror(strip, sign);
    }
  }

  /// The places from `first` up to `last`; with `own`, not those beyond the ends of the tile's
  /// rows.
  void for_each_place(int first, int last, bool own,
                      const std::invocable<Cell<D>, int> auto& body) const {
    const int pitch = window_.extent(0);
    const int margin = own ? cells_.low[0] - window_.low[0] : 0;
    for (int row = first / pitch; row * pitch < last; ++row) {
      const Cell<D> start = window_.row_start(row);
      const int end = lesser(last - row * pitch, pitch - margin);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int i = greater(first - row * pitch, margin); i < end; ++i) {
        body(along_row(start, i), row * pitch + i);
      }
    }
  }

  template <Number T>
  [[gnu::noinline]] void load(const Field<T, D>& field, Strip& strip, double sign = 1) const {
    compute([values = field.read()](Cell<D> cell) { return values[cell]; }, strip, sign);
  }

  /// A wall is a face itself, so no image may take its place.
  template <Number T> void load_faces(const Field<T, D>& field, Strip& strip) const {
    Tile unwalled = *this;
    unwalled.fluid_ = {window_.low[axis_], window_.high[axis_]};
    unwalled.load(field, strip);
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
  /// A layer at a time, because in a narrow gap one wall mirrors the image in the other.
  [[gnu::noinline]] void mirror(Strip& strip, double sign) const {
    const int step = loops_.step;
    const int length = window_.extent(axis_);
    const int lines = static_cast<int>(window_.size()) / length;
    const int pitch = axis_ == 0 ? length : 1;
    const auto copy = [&](int from, int to) {
      for (int line = 0; line < lines && to >= 0 && to < length; ++line) {
        MENISCUS_SCALAR_ITERATION;
        strip[line * pitch + to * step] = sign * strip[line * pitch + from * step];
      }
    };
    const int low = fluid_[0] - window_.low[axis_];
    const int high = fluid_[1] - window_.low[axis_];
    for (int layer = 0; layer < greater(low, length - high); ++layer) {
      copy(low + layer, low - 1 - layer);
      copy(high - 1 - layer, high + layer);
    }
  }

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
  int axis_;
  Vec<int, 2> fluid_;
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

/// Cuts the cells of a whole tile into tiles of fluid. Neighbouring lines that meet the same walls
/// stay together.
template <int D>
void for_each_part(const Solids<D>& solids, const IndexBox<D>& cells, int axis, int reach,
                   const std::invocable<Tile<D>> auto& body) {
  const int across = axis == 0 && D > 1 ? 1 : 0;
  const int lines = D > 1 ? cells.extent(across) : 1;
  const int begin = cells.low[axis] - reach;
  const int end = cells.high[axis] + reach;
  const auto unit = [&](int a) {
    return cells.cell(per_axis<D>([=](int b) { return int{a == b}; }));
  };
  const auto is_solid = [&, start = cells.cell(cells.low) - cells.low[axis] * unit(axis),
                         along = unit(axis), aside = unit(across)](int line, int index) {
    return solids.contains(start + line * aside + index * along);
  };
  const auto are_alike = [&](int line, int other) {
    int index = begin;
    while (index < end && is_solid(line, index) == is_solid(other, index)) {
      ++index;
    }
    return index == end;
  };
  for (int first = 0, last = 0; first < lines; first = last) {
    for (last = solids.empty() ? lines : first + 1; last < lines && are_alike(first, last);) {
      ++last;
    }
    const IndexBox<D> alike =
        D > 1 ? cells.sliced(across, cells.low[across] + first, cells.low[across] + last) : cells;
    for (int low = begin, high = 0; low < end; low = high + 1) {
      for (high = solids.empty() ? end : low; high < end && !is_solid(first, high);) {
        ++high;
      }
      const IndexBox<D> part =
          alike.sliced(axis, greater(low, cells.low[axis]), lesser(high, cells.high[axis]));
      if (part.size() > 0) {
        body(Tile<D>(part, axis, reach, {low, high}));
      }
    }
  }
}

template <GridPolicy G>
[[gnu::noinline]] FailedCell<G::dimension>
share_tiles(const G& grid, int axis, int reach, const void* body,
            FailedCell<G::dimension> (*run)(const void*, const Tile<G::dimension>&)) {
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
      for_each_part(grid.solids(), cells, axis, reach, [&](const Tile<D>& tile) {
        if (const FailedCell<D> cell = run(body, tile)) {
          std::ptrdiff_t known = failed;
          while (cell->offset < known && !failed.compare_exchange_weak(known, cell->offset)) {
          }
        }
      });
    }
  });
  if (!grid.communicator().any(failed != none)) {
    return {};
  }
  return failed == none ? -1 * grid.layout().unit(0) : grid.layout().cell_at(failed);
}

/// Runs `body(tile)` over the fluid, threaded, and returns the first failure in memory order. The
/// tiles depend on the grid alone, so the thread count changes no bit.
template <GridPolicy G, std::invocable<Tile<G::dimension>> Body>
FailedCell<G::dimension> for_each_tile(const G& grid, int axis, int reach, const Body& body) {
  return share_tiles(grid, axis, reach, &body,
                     [](const void* erased, const Tile<G::dimension>& tile) {
                       return (*static_cast<const Body*>(erased))(tile);
                     });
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
    tile.compute([=](Place c) { return dt * metric.net_outflow(axis, c, 1, 1); }, spread, -1);
  }

  /// What two fluxes take out of a cell in the step. Equal fluxes on a plane take exactly nothing.
  double outflow(int i, double low_flux, double high_flux) const {
    return low_area[i] * (high_flux - low_flux) + spread[i] * high_flux;
  }

  Strip inverse_width;
  /// The area of the low face, and how much that of the high face exceeds it, over the volume. The
  /// first holds for the tile's own cells only.
  Strip low_area;
  Strip spread;
};

/// The axis of component `k` of a strip's velocity, whose component 0 lies along the sweep.
template <int D> int component_axis(int axis, int k) { return (axis + k) % D; }

template <int D> struct StateStrips {
  template <GridPolicy G>
  void store(const Tile<D>& tile, CompressibleFields<G>& fields, int axis) const {
    tile.store(density, fields.density);
    for (int k = 0; k < D; ++k) {
      tile.store(velocity[k], fields.velocity[component_axis<D>(axis, k)]);
    }
    tile.store(pressure, fields.pressure);
    tile.store(fraction, fields.fraction);
  }

  Strip density, velocity[D], pressure, fraction;
};

} // namespace meniscus::detail
