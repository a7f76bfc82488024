#pragma once

#include <meniscus/core/loop.hpp>

#include <bit>
#include <cstdint>
#include <cstring>
#include <memory>

namespace meniscus {

/// Some cells of a layout, in memory order: a band around the interface, say. It reserves address
/// space for all cells once, and touches only the part that it fills.
template <int D> class CellList {
public:
  explicit CellList(const Layout<D>& layout)
      : layout_(layout), offsets_(std::make_unique_for_overwrite<std::int32_t[]>(
                             static_cast<std::size_t>(layout.storage_size()))) {}

  std::ptrdiff_t size() const { return size_; }
  Cell<D> operator[](std::ptrdiff_t item) const { return layout_.cell_at(offsets_.get()[item]); }

  /// Becomes the cells of the box that pass the test, found by a vectorised scan.
  template <Kernel<D> Test> void select(const IndexBox<D>& box, const Test& test) {
    constexpr std::ptrdiff_t chunks = 64;
    const auto first_row = [rows = box.rows()](std::ptrdiff_t chunk) {
      return rows * chunk / chunks;
    };
    const auto room = [&](std::ptrdiff_t chunk) {
      return offsets_.get() + first_row(chunk) * box.extent(0);
    };
    std::int32_t* ends[chunks];
    detail::share(chunks, box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      for (std::ptrdiff_t chunk = first; chunk < last; ++chunk) {
        ends[chunk] = scan(box, first_row(chunk), first_row(chunk + 1), test, room(chunk));
      }
    });
    size_ = 0;
    for (std::ptrdiff_t chunk = 0; chunk < chunks; ++chunk) {
      const std::ptrdiff_t found = ends[chunk] - room(chunk);
      std::memmove(offsets_.get() + size_, room(chunk), found * sizeof(std::int32_t));
      size_ += found;
    }
  }

  void clear() { size_ = 0; }

  /// Adds a cell that is not in the list yet.
  void push_back(Cell<D> cell) { offsets_.get()[size_++] = static_cast<std::int32_t>(cell.offset); }

private:
  template <Kernel<D> Test>
  static std::int32_t* scan(const IndexBox<D> box, std::ptrdiff_t first, std::ptrdiff_t last,
                            const Test test, std::int32_t* out) {
    // Flags of 32 bits keep the loop vectorised on rows too short for a register of bytes.
    constexpr int span = 32;
    for (std::ptrdiff_t row = first; row < last; ++row) {
      for (int done = 0; done < box.extent(0); done += span) {
        const Cell<D> start = detail::along_row(box.row_start(row), done);
        const int length = detail::lesser(span, box.extent(0) - done);
        std::uint32_t passed = 0;
        for (int i = 0; i < length; ++i) {
          passed |= static_cast<std::uint32_t>(test(detail::along_row(start, i))) << i;
        }
        for (; passed != 0; passed &= passed - 1) {
          *out++ = static_cast<std::int32_t>(start.offset + std::countr_zero(passed));
        }
      }
    }
    return out;
  }

  Layout<D> layout_;
  std::unique_ptr<std::int32_t[]> offsets_;
  std::ptrdiff_t size_ = 0;
};

/// Runs `kernel(cell)` over the list, threaded. `cost` is that of one call, in plain cell updates.
template <int D, Kernel<D> K>
void for_each(const CellList<D>& list, const K& kernel, int cost = 2) {
  detail::share(list.size(), cost * list.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    const K local = kernel;
    for (std::ptrdiff_t item = first; item < last; ++item) {
      local(list[item]);
    }
  });
}

template <int D, std::invocable<Cell<D>> Body>
void for_each_in_order(const CellList<D>& list, Body&& body) {
  for (std::ptrdiff_t item = 0; item < list.size(); ++item) {
    body(list[item]);
  }
}

} // namespace meniscus
