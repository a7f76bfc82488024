#pragma once

// A loop for fluxes that cost too much to compute from both sides of their face. They are kept for
// a row or a strip of rows, in the cache, and never in a field.

#include <meniscus/core/loop.hpp>

#include <utility>

namespace meniscus::detail {

/// N numbers for each face of a piece of a row.
template <std::floating_point T, int N> struct alignas(64) FluxRow {
  static constexpr int longest = 128;
  T values[N][longest + 64 / sizeof(T)];

  Vec<T, N> operator[](int i) const {
    return per_axis<N>([&](int k) { return values[k][i]; });
  }
};

template <int A, int D, std::floating_point T, int N, std::copy_constructible Flux>
[[gnu::flatten, gnu::noinline]] void find_fluxes(const Flux& flux, Cell<D> start, int length,
                                                 FluxRow<T, N>& row) {
  const Flux local = flux;
  MENISCUS_INDEPENDENT_ITERATIONS
  for (int i = 0; i < length; ++i) {
    const Vec<T, N> values = local(Axis<A>{}, along_row(start, i));
    for_each_axis<N>([&](int k) { row.values[k][i] = values[k]; });
  }
}

template <int D, std::floating_point T, int N, std::copy_constructible Update>
[[gnu::flatten, gnu::noinline]] void use_fluxes(const Update& update, Cell<D> start, int length,
                                                Vec<FluxRow<T, N>*, D> low,
                                                Vec<FluxRow<T, N>*, D> high) {
  const Update local = update;
  MENISCUS_INDEPENDENT_ITERATIONS
  for (int i = 0; i < length; ++i) {
    local(along_row(start, i), per_axis<D>([&](int a) { return (*low[a])[i]; }),
          per_axis<D>([&](int a) { return (*high[a])[a == 0 ? i + 1 : i]; }));
  }
}

/// The most cells of a tile along each axis. Only the fluxes between two tiles are found twice.
inline constexpr Vec<int, 3> flux_tile{128, 16, 32};

template <std::floating_point T, int N, int D, std::copy_constructible Flux,
          std::copy_constructible Update>
void run_flux_tile(const IndexBox<D>& tile, const Flux& flux, const Update& update) {
  using Row = FluxRow<T, N>;
  static_assert(flux_tile[0] == Row::longest);
  constexpr int kept = D == 3 ? flux_tile[1] : 1;
  Row spare[2 * D];
  Row last_plane[kept];
  Row* below[kept];
  auto low = per_axis<D>([&](int a) { return &spare[a]; });
  auto high = per_axis<D>([&](int a) { return &spare[a == 0 ? 0 : D + a]; });
  const int length = tile.extent(0);
  for (std::ptrdiff_t row = 0; row < tile.rows(); ++row) {
    const Cell<D> start = tile.row_start(row);
    const auto step = [&](int axis) {
      return start + tile.cell(per_axis<D>([=](int a) { return int{a == axis}; }));
    };
    find_fluxes<0>(flux, start, length + 1, *low[0]);
    if constexpr (D > 1) {
      std::swap(low[1], high[1]);
      if (start.index[1] == tile.low[1]) {
        find_fluxes<1>(flux, start, length, *low[1]);
      }
      find_fluxes<1>(flux, step(1), length, *high[1]);
    }
    if constexpr (D > 2) {
      const int j = start.index[1] - tile.low[1];
      if (start.index[2] == tile.low[2]) {
        below[j] = &last_plane[j];
        find_fluxes<2>(flux, start, length, *below[j]);
      }
      find_fluxes<2>(flux, step(2), length, *high[2]);
      low[2] = std::exchange(below[j], high[2]);
    }
    use_fluxes(update, start, length, low, high);
    if constexpr (D > 2) {
      high[2] = low[2];
    }
  }
}

/// Runs `update(cell, low, high)` over the box as `for_each` would. `low[axis]` and `high[axis]`
/// are what `flux(axis, face)`, a Vec, gives on the cell's two faces. `cost` is that of one cell,
/// in plain cell updates.
template <int D, std::copy_constructible Flux, std::copy_constructible Update>
void for_each_between(const IndexBox<D>& box, int cost, const Flux& flux, const Update& update) {
  using Values = decltype(flux(Axis<0>{}, Cell<D>{}));
  using T = std::remove_cvref_t<decltype(Values{}[0])>;
  const auto tiles = per_axis<D>(
      [&](int a) -> std::ptrdiff_t { return (box.extent(a) + flux_tile[a] - 1) / flux_tile[a]; });
  std::ptrdiff_t count = 1;
  for_each_axis<D>([&](int a) { count *= tiles[a]; });
  share(count, cost * box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    for (std::ptrdiff_t item = first; item < last; ++item) {
      IndexBox<D> tile = box;
      std::ptrdiff_t rest = item;
      for (int a = D - 1; a >= 0; --a) {
        tile.low[a] += static_cast<int>(rest % tiles[a]) * flux_tile[a];
        tile.high[a] = lesser(tile.low[a] + flux_tile[a], box.high[a]);
        rest /= tiles[a];
      }
      run_flux_tile<T, Values::size()>(tile, flux, update);
    }
  });
}

} // namespace meniscus::detail
