#pragma once

// The loop constructs, with the library's only parallel region. A program has hundreds of kernels,
// so only the two innermost loops are compiled for each; the rest is shared.

#include <meniscus/core/layout.hpp>

#include <cstddef>

#ifdef _OPENMP
#include <omp.h>
#endif

// `omp simd` would make GCC keep each Cell in memory, and give up on the loop. Unrolling would only
// copy the kernel for each cell that the vectors leave over.
#if defined(__clang__)
#define MENISCUS_INDEPENDENT_ITERATIONS _Pragma("clang loop vectorize(assume_safety)")
#define MENISCUS_SCALAR_ITERATION
#elif defined(__GNUC__)
#define MENISCUS_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#define MENISCUS_SCALAR_ITERATION asm("")
#else
#define MENISCUS_INDEPENDENT_ITERATIONS
#define MENISCUS_SCALAR_ITERATION
#endif

#if defined(__clang__)
// A kernel that cannot be vectorised is no fault.
#pragma clang diagnostic ignored "-Wpass-failed"
#endif

namespace meniscus {

// These two ask what the standard's concepts do, at a fraction of their cost to the compiler.

template <class B, int D>
concept CellBody = requires(B& body, Cell<D> cell) { body(cell); };

template <class K, int D>
concept Kernel = requires(const K& kernel, Cell<D> cell) {
  K(kernel);
  kernel(cell);
};

namespace detail {

/// Below this many cell updates, starting the threads costs more than it saves.
inline constexpr std::ptrdiff_t threaded_work = 65536;

template <class B>
concept RangeBody = requires(const B& body, std::ptrdiff_t item) { body(item, item); };

/// One compiled copy of the body, so that every thread count rounds alike.
template <RangeBody Body>
[[gnu::flatten]] void run_part(const void* body, std::ptrdiff_t first, std::ptrdiff_t last) {
  (*static_cast<const Body*>(body))(first, last);
}

[[gnu::noinline]] inline void
share_parts(std::ptrdiff_t count, [[maybe_unused]] std::ptrdiff_t work, const void* body,
            void (*run)(const void*, std::ptrdiff_t, std::ptrdiff_t)) {
#ifdef _OPENMP
  if (work >= threaded_work && count > 1 && omp_get_max_threads() > 1) {
#pragma omp parallel
    {
      const std::ptrdiff_t threads = omp_get_num_threads();
      const std::ptrdiff_t thread = omp_get_thread_num();
      run(body, count * thread / threads, count * (thread + 1) / threads);
    }
    return;
  }
#endif
  run(body, 0, count);
}

/// Shares the items 0 to `count` among the threads, as one call of `body(first, last)` each.
/// `work` is what all items cost together, in plain cell updates. `body` must not throw.
template <RangeBody Body> void share(std::ptrdiff_t count, std::ptrdiff_t work, const Body& body) {
  share_parts(count, work, &body, run_part<Body>);
}

template <int D> constexpr Cell<D> along_row(Cell<D> start, int steps) {
  start.offset += steps;
  start.index[0] += steps;
  return start;
}

/// Some neighbouring rows of one plane.
template <int D> struct Sheet {
  Cell<D> start;
  int length;
  int rows;
  std::ptrdiff_t stride;

  constexpr Cell<D> cell(int i, int row) const {
    Cell<D> place = along_row(start, i);
    if constexpr (D > 1) {
      place.offset += row * stride;
      place.index[1] += row;
    }
    return place;
  }
};

/// The rows of the box from `first` up to `last`, or to the end of their plane if that is sooner.
template <int D>
Sheet<D> sheet_from(const IndexBox<D>& box, std::ptrdiff_t first, std::ptrdiff_t last) {
  const Cell<D> start = box.row_start(first);
  if constexpr (D == 1) {
    return {start, box.extent(0), 1, 0};
  } else {
    return {start, box.extent(0),
            lesser(static_cast<int>(last - first), box.high[1] - start.index[1]), box.stride[1]};
  }
}

/// A box cut into sheets of some thousand cells. They follow one another through the planes, so
/// what a stencil has read of the last few is still in the cache.
template <int D> class Sheets {
public:
  explicit Sheets(const IndexBox<D>& box)
      : box_(box), rows_(D > 1 ? box.extent(1) : 1), planes_(D > 2 ? box.extent(D - 1) : 1),
        strips_(clamped<std::ptrdiff_t>(rows_ * box.extent(0) / cells, 1,
                                        greater<std::ptrdiff_t>(rows_, 1))) {}

  std::ptrdiff_t size() const { return box_.size() > 0 ? strips_ * planes_ : 0; }

  Sheet<D> operator[](std::ptrdiff_t item) const {
    const std::ptrdiff_t strip = item / planes_;
    const std::ptrdiff_t plane = item % planes_ * rows_;
    return sheet_from(box_, plane + rows_ * strip / strips_, plane + rows_ * (strip + 1) / strips_);
  }

private:
  /// Each jump in memory costs the prefetcher a new start, so strips are not made smaller.
  static constexpr int cells = D == 3 ? 16384 : 4096;

  IndexBox<D> box_;
  std::ptrdiff_t rows_;
  std::ptrdiff_t planes_;
  std::ptrdiff_t strips_;
};

template <int D, Kernel<D> K>
[[gnu::flatten]] void run_sheet(const void* kernel, const Sheet<D>& cells) {
  // Copies on the stack cannot alias the fields, so they stay in registers.
  const K local = *static_cast<const K*>(kernel);
  const Sheet<D> sheet = cells;
  for (int row = 0; row < sheet.rows; ++row) {
    MENISCUS_INDEPENDENT_ITERATIONS
    for (int i = 0; i < sheet.length; ++i) {
      local(sheet.cell(i, row));
    }
  }
}

/// A row in whole vectors of so many cells, of which the last overlaps the one before.
template <int Lanes, int D, Kernel<D> K> void run_vectors(const K& kernel, const Sheet<D>& sheet) {
  for (int row = 0; row < sheet.rows; ++row) {
    for (int next = 0; next < sheet.length; next += Lanes) {
      const Cell<D> first = sheet.cell(lesser(next, sheet.length - Lanes), row);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int i = 0; i < Lanes; ++i) {
        kernel(along_row(first, i));
      }
    }
  }
}

template <int D, Kernel<D> K>
[[gnu::flatten]] void run_repeatable_sheet(const void* kernel, const Sheet<D>& cells) {
  const K local = *static_cast<const K*>(kernel);
  const Sheet<D> sheet = cells;
  if (sheet.length >= 16) {
    run_vectors<16>(local, sheet);
  } else if (sheet.length >= 4) {
    run_vectors<4>(local, sheet);
  } else {
    run_vectors<1>(local, sheet);
  }
}

template <int D>
[[gnu::noinline]] void share_sheets(const IndexBox<D>& box, const void* kernel,
                                    void (*run)(const void*, const Sheet<D>&)) {
  const Sheets<D> sheets(box);
  share(sheets.size(), box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    for (std::ptrdiff_t item = first; item < last; ++item) {
      run(kernel, sheets[item]);
    }
  });
}

} // namespace detail

/// Runs `kernel(cell)` over the box, threaded and vectorised. The kernel captures views by value,
/// does not throw, and does not write what another cell's call reads.
template <int D, Kernel<D> K> void for_each(const IndexBox<D>& box, const K& kernel) {
  detail::share_sheets(box, &kernel, detail::run_sheet<D, K>);
}

namespace detail {

/// The same for a kernel that may run twice on a cell. It spares short rows the cells that their
/// vectors leave over, which cost as much as a vector each.
template <int D, Kernel<D> K> void for_each_repeatable(const IndexBox<D>& box, const K& kernel) {
  share_sheets(box, &kernel, run_repeatable_sheet<D, K>);
}

} // namespace detail

/// Runs `body(cell)` over the box in memory order, on the calling thread: for code that throws,
/// accumulates, or calls a user's function.
template <int D, CellBody<D> Body> void for_each_in_order(const IndexBox<D>& box, Body&& body) {
  for (std::ptrdiff_t row = 0; row < box.rows(); ++row) {
    const Cell<D> start = box.row_start(row);
    for (int i = 0; i < box.extent(0); ++i) {
      MENISCUS_SCALAR_ITERATION;
      body(detail::along_row(start, i));
    }
  }
}

} // namespace meniscus
