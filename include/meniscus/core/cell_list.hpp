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
  [[gnu::noinline]] explicit CellList(const Layout<D>& layout)
      : layout_(layout), offsets_(std::make_unique_for_overwrite<std::int32_t[]>(
                             static_cast<std::size_t>(layout.storage_size()))) {}

  std::ptrdiff_t size() const { return size_; }
  Cell<D> operator[](std::ptrdiff_t item) const { return layout_.cell_at(offsets_.get()[item]); }

  /// Becomes the cells of the box that pass the test, found by a vectorised scan.
  template <Kernel<D> Test> void select(const IndexBox<D>& box, const Test& test) {
    select_by(box, &test, scan<Test>);
  }

  void clear() { size_ = 0; }

  /// Adds a cell that is not in the list yet.
  void push_back(Cell<D> cell) { offsets_.get()[size_++] = static_cast<std::int32_t>(cell.offset); }

private:
  using Scan = std::int32_t* (*)(const void*, const detail::Sheet<D>&, std::int32_t*);

  [[gnu::noinline]] void select_by(const IndexBox<D>& box, const void* test, Scan scan) {
    constexpr std::ptrdiff_t chunks = 16;
    const auto first_row = [rows = box.rows()](std::ptrdiff_t chunk) {
      return rows * chunk / chunks;
    };
    const auto room = [&](std::ptrdiff_t chunk) {
      return offsets_.get() + first_row(chunk) * box.extent(0);
    };
    std::int32_t* ends[chunks];
    detail::share(chunks, box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      for (std::ptrdiff_t chunk = first; chunk < last; ++chunk) {
        ends[chunk] = room(chunk);
        for (std::ptrdiff_t row = first_row(chunk); row < first_row(chunk + 1);) {
          const auto sheet = detail::sheet_from(box, row, first_row(chunk + 1));
          ends[chunk] = scan(test, sheet, ends[chunk]);
          row += sheet.rows;
        }
      }
    });
    size_ = 0;
#pragma GCC unroll 1
    for (std::ptrdiff_t chunk = 0; chunk < chunks; ++chunk) {
      const std::ptrdiff_t found = ends[chunk] - room(chunk);
      std::memmove(offsets_.get() + size_, room(chunk), found * sizeof(std::int32_t));
      size_ += found;
    }
  }

  template <Kernel<D> Test>
  [[gnu::flatten]] static std::int32_t* scan(const void* test, const detail::Sheet<D>& cells,
                                             std::int32_t* out) {
    const Test local = *static_cast<const Test*>(test);
    const detail::Sheet<D> sheet = cells;
    // Flags of 32 bits keep the loop vectorised on rows too short for a register of bytes.
    constexpr int span = 32;
    for (int row = 0; row < sheet.rows; ++row) {
      for (int done = 0; done < sheet.length; done += span) {
        const Cell<D> start = sheet.cell(done, row);
        const int length = detail::lesser(span, sheet.length - done);
        std::uint32_t passed = 0;
#pragma GCC unroll 1
        for (int i = 0; i < length; ++i) {
          passed |= static_cast<std::uint32_t>(local(detail::along_row(start, i))) << i;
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
      MENISCUS_SCALAR_ITERATION;
      local(list[item]);
    }
  });
}

template <int D, CellBody<D> Body> void for_each_in_order(const CellList<D>& list, Body&& body) {
  for (std::ptrdiff_t item = 0; item < list.size(); ++item) {
    MENISCUS_SCALAR_ITERATION;
    body(list[item]);
  }
}

} // namespace meniscus
