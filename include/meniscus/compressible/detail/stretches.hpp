#pragma once

// The places of a tile near an interface. They are few, and only they are copied and worked on.

#include <meniscus/compressible/detail/tile.hpp>

#include <cstdint>
#include <numeric>

namespace meniscus::detail {

/// Positive if a cell and those `reach` places either way hold both fluids between them.
inline double mixedness(const Strip& fraction, int i, int reach) {
  const double low = fraction[i - reach];
  const double high = fraction[i + reach];
  return greater(greater(low, fraction[i]), high) * (1 - lesser(lesser(low, fraction[i]), high));
}

/// Some of the places of a strip, in groups that fill a vector.
class Stretches {
public:
  bool empty() const { return empty_; }
  bool holds(int place) const { return marks_[place / group]; }

  void add(int first, int last) {
    for (int item = first / group; item * group < last; ++item) {
      marks_[item] = true;
    }
    empty_ = false;
  }

  /// Adds the cells of a tile near which, `reach` places either way, there are both fluids.
  [[gnu::noinline]] void add_mixed(const StripLoops loops, const Strip& fraction, int reach) {
    constexpr int block = 32 * group;
    for (int start = loops.begin / group * group; start < loops.end; start += block) {
      const int first = greater(start, loops.begin);
      const int last = lesser(start + block, loops.end);
      if (is_one_fluid(fraction, first - reach, last + reach)) {
        continue;
      }
      double both[block]{};
      StripLoops{1, first, last}.cells(
          [&](int i) { both[i - start] = mixedness(fraction, i, reach); });
      for (int i = 0; start + i < last; i += group) {
        if (std::accumulate(both + i, both + i + group, 0.0) > 0) {
          add(start + i, start + i + 1);
        }
      }
    }
  }

  /// Calls `body(first, last)` for each stretch, cut to the places from `begin` up to `end`.
  void for_each_stretch(int begin, int end, const std::invocable<int, int> auto& body) const {
    for (int first = begin / group, last = 0; first * group < end; first = last + 1) {
      for (last = first; last * group < end && marks_[last];) {
        ++last;
      }
      if (last > first) {
        body(greater(first * group, begin), lesser(last * group, end));
      }
    }
  }

  void for_each(int begin, int end, const std::invocable<int> auto& body) const {
    for_each_stretch(begin, end,
                     [&](int first, int last) { StripLoops{1, first, last}.cells(body); });
  }

  /// With the places that lie that far from these, between `begin` and `end`.
  [[gnu::noinline]] Stretches with_shifted(int shift, int begin, int end) const {
    Stretches both = *this;
    for_each_stretch(begin, end,
                     [&](int first, int last) { both.add(first + shift, last + shift); });
    return both;
  }

  // These copy several fields in one loop, since each stretch waits for memory anew.

  template <int D, Number T, int N>
  [[gnu::noinline]] void load(const Tile<D>& tile, const Field<T, D>* const (&fields)[N],
                              Strip* const (&strips)[N]) const {
    const auto from = per_axis<N>([&](int k) { return fields[k]->read(); });
    const auto to = per_axis<N>([&](int k) { return strips[k]; });
    for_each_cell(tile, false, [=](Cell<D> cell, int i) {
      for_each_axis<N>([&](int k) { (*to[k])[i] = from[k][cell]; });
    });
    for (Strip* const strip : strips) {
      tile.mirror_in_walls(*strip, 1);
    }
  }

  template <int D, Number T, int N>
  [[gnu::noinline]] void store(const Tile<D>& tile, const Strip* const (&strips)[N],
                               Field<T, D>* const (&fields)[N]) const {
    const auto from = per_axis<N>([&](int k) { return strips[k]; });
    const auto to = per_axis<N>([&](int k) { return fields[k]->view(); });
    for_each_cell(tile, true, [=](Cell<D> cell, int i) {
      for_each_axis<N>([&](int k) { to[k][cell] = static_cast<T>((*from[k])[i]); });
    });
  }

  /// Calls `body(cell, place)`; with `own`, only for the tile's own cells.
  template <int D>
  void for_each_cell(const Tile<D>& tile, bool own,
                     const std::invocable<Cell<D>, int> auto& body) const {
    const StripLoops loops = tile.loops();
    const int margin = own ? 0 : loops.begin;
    for_each_stretch(loops.begin - margin, loops.end + margin,
                     [&](int first, int last) { tile.for_each_place(first, last, own, body); });
  }

private:
  static constexpr int group = 4;

  static bool is_one_fluid(const Strip& fraction, int first, int last) {
    const double pure = fraction[first] > 0 ? 1 : 0;
    std::int64_t others = 0;
    StripLoops{1, first, last}.cells([&](int i) { others += fraction[i] != pure ? 1 : 0; });
    return others == 0;
  }

  bool marks_[strip_capacity / group]{};
  bool empty_ = true;
};

} // namespace meniscus::detail
