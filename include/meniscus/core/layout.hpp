#pragma once

#include <meniscus/core/error.hpp>
#include <meniscus/core/vec.hpp>

#include <cstddef>
#include <cstdint>
#include <limits>

namespace meniscus {

/// A cell, its low faces, or a step between cells. All fields of a layout share `offset`; the
/// compiler drops `index` from kernels that do not read it.
template <int D> struct Cell {
  std::ptrdiff_t offset;
  Vec<int, D> index;

  friend constexpr Cell operator+(Cell a, Cell b) {
    return {a.offset + b.offset, a.index + b.index};
  }
  friend constexpr Cell operator-(Cell a, Cell b) {
    return {a.offset - b.offset, a.index - b.index};
  }
  friend constexpr Cell operator*(int count, Cell a) { return {count * a.offset, count * a.index}; }
};

/// The cells from `low` up to, but without, `high`.
template <int D> struct IndexBox {
  Vec<int, D> low;
  Vec<int, D> high;
  Vec<std::ptrdiff_t, D> stride;

  constexpr int extent(int axis) const { return detail::greater(high[axis] - low[axis], 0); }

  /// The number of lines of cells along x.
  constexpr std::ptrdiff_t rows() const {
    std::ptrdiff_t count = 1;
    for (int axis = 1; axis < D; ++axis) {
      count *= extent(axis);
    }
    return count;
  }

  constexpr std::ptrdiff_t size() const { return rows() * extent(0); }

  constexpr Cell<D> cell(const Vec<int, D>& index) const {
    return {sum_over_axes<D>([&](int axis) { return index[axis] * stride[axis]; }), index};
  }

  constexpr Cell<D> row_start(std::ptrdiff_t row) const {
    Vec<int, D> index = low;
    if constexpr (D == 2) {
      index[1] += static_cast<int>(row);
    } else if constexpr (D == 3) {
      index[1] += static_cast<int>(row) % extent(1);
      index[2] += static_cast<int>(row) / extent(1);
    }
    return cell(index);
  }

  constexpr bool contains(const Vec<int, D>& index) const {
    return sum_over_axes<D>([&](int a) { return int{index[a] < low[a] || index[a] >= high[a]}; }) ==
           0;
  }

  /// The same box, but from `first` up to `last` along one axis.
  constexpr IndexBox sliced(int axis, int first, int last) const {
    IndexBox box = *this;
    box.low[axis] = first;
    box.high[axis] = last;
    return box;
  }

  constexpr IndexBox grown(int layers) const {
    return {low - Vec<int, D>::filled(layers), high + Vec<int, D>::filled(layers), stride};
  }
};

/// Where the cells of a block and its halo lie in memory: x fastest, in padded, aligned rows.
template <int D> class Layout {
public:
  [[gnu::noinline]] Layout(const Vec<int, D>& cells, int halo) : cells_(cells), halo_(halo) {
    double size = 1;
    for (int axis = 0; axis < D; ++axis) {
      const double padded = cells[axis] + 2.0 * halo;
      stride_[axis] = static_cast<std::ptrdiff_t>(size);
      origin_ += halo * stride_[axis];
      size *= axis == 0 ? std::ceil(padded / alignment) * alignment : padded;
      // Lists of cells hold 32-bit offsets.
      if (size > std::numeric_limits<std::int32_t>::max() - alignment) {
        throw InvalidInput(detail::message("cells is ", cells, "; one process holds at most ",
                                           std::numeric_limits<std::int32_t>::max(),
                                           " cells, halos included"));
      }
    }
    lead_ = (alignment - halo % alignment) % alignment;
    size_ = static_cast<std::ptrdiff_t>(size) + lead_;
  }

  const Vec<int, D>& cells() const { return cells_; }
  int halo() const { return halo_; }
  const Vec<std::ptrdiff_t, D>& stride() const { return stride_; }

  /// The number of values that a field stores, and the place of cell 0 among them.
  std::ptrdiff_t storage_size() const { return size_; }
  std::ptrdiff_t origin() const { return lead_ + origin_; }

  IndexBox<D> interior() const { return {{}, cells_, stride_}; }

  /// The faces normal to `axis`, those on both sides included.
  IndexBox<D> faces(int axis) const { return interior().sliced(axis, 0, cells_[axis] + 1); }

  /// The step to the next cell along `axis`.
  Cell<D> unit(int axis) const {
    return {D == 1 || axis == 0 ? 1 : stride_[axis],
            per_axis<D>([=](int a) { return int{a == axis}; })};
  }

  Cell<D> cell(const Vec<int, D>& index) const { return interior().cell(index); }

  Cell<D> cell_at(std::ptrdiff_t offset) const {
    const std::ptrdiff_t place = offset + origin_;
    return {offset, per_axis<D>([&](auto axis) {
              if constexpr (axis + 1 < D) {
                return static_cast<int>(place % stride_[axis + 1] / stride_[axis]) - halo_;
              } else {
                return static_cast<int>(place / stride_[axis]) - halo_;
              }
            })};
  }

  bool operator==(const Layout&) const = default;

private:
  /// Eight doubles fill a cache line of 64 bytes, and an AVX-512 register.
  static constexpr int alignment = 8;

  Vec<int, D> cells_;
  int halo_;
  Vec<std::ptrdiff_t, D> stride_{};
  std::ptrdiff_t origin_ = 0;
  std::ptrdiff_t lead_ = 0;
  std::ptrdiff_t size_ = 0;
};

} // namespace meniscus
