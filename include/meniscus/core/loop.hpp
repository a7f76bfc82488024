#pragma once

// The loop constructs. Every decision about threads and vectorisation is taken here.

#include <meniscus/core/layout.hpp>

#include <concepts>
#include <cstddef>

#ifdef _OPENMP
#include <omp.h>
#endif

// `omp simd` would make GCC keep each Cell in memory, and give up on the loop.
#if defined(__clang__)
#define MENISCUS_INDEPENDENT_ITERATIONS _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define MENISCUS_INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#else
#define MENISCUS_INDEPENDENT_ITERATIONS
#endif

#if defined(__clang__)
// A kernel that cannot be vectorised is no fault.
#pragma clang diagnostic ignored "-Wpass-failed"
#endif

namespace meniscus {

template <class K, int D>
concept Kernel = std::copy_constructible<K> && std::invocable<const K&, Cell<D>>;

namespace detail {

/// Below this many cell updates, starting the threads costs more than it saves.
inline constexpr std::ptrdiff_t threaded_work = 65536;

/// Shares the items 0 to `count` among the threads, as one call of `body(first, last)` each.
/// `work` is what all items cost together, in plain cell updates. `body` must not throw.
template <std::invocable<std::ptrdiff_t, std::ptrdiff_t> Body>
void share(std::ptrdiff_t count, [[maybe_unused]] std::ptrdiff_t work, const Body& body) {
  // One compiled copy of the body, so that every thread count rounds alike.
  const auto call = [&](std::ptrdiff_t first, std::ptrdiff_t last)
                        __attribute__((noinline, flatten)) { body(first, last); };
#ifdef _OPENMP
  if (work >= threaded_work && count > 1 && omp_get_max_threads() > 1) {
#pragma omp parallel
    {
      const std::ptrdiff_t threads = omp_get_num_threads();
      const std::ptrdiff_t thread = omp_get_thread_num();
      call(count * thread / threads, count * (thread + 1) / threads);
    }
    return;
  }
#endif
  call(0, count);
}

template <int D> constexpr Cell<D> along_row(Cell<D> start, int steps) {
  return start + Cell<D>{steps, {steps}};
}

} // namespace detail

/// Runs `kernel(cell)` over the box, threaded and vectorised. The kernel captures views by value,
/// does not throw, and does not write what another cell's call reads.
template <int D, Kernel<D> K> void for_each(const IndexBox<D>& box, const K& kernel) {
  detail::share(box.rows(), box.size(), [&](std::ptrdiff_t first, std::ptrdiff_t last) {
    // A copy on the stack cannot alias the fields, so its captures stay in registers.
    const K local = kernel;
    const IndexBox<D> cells = box;
    const int length = cells.extent(0);
    for (std::ptrdiff_t row = first; row < last; ++row) {
      const Cell<D> start = cells.row_start(row);
      MENISCUS_INDEPENDENT_ITERATIONS
      for (int i = 0; i < length; ++i) {
        local(detail::along_row(start, i));
      }
    }
  });
}

/// Runs `body(cell)` over the box in memory order, on the calling thread: for code that throws,
/// accumulates, or calls a user's function.
template <int D, std::invocable<Cell<D>> Body>
void for_each_in_order(const IndexBox<D>& box, Body&& body) {
  for (std::ptrdiff_t row = 0; row < box.rows(); ++row) {
    const Cell<D> start = box.row_start(row);
    for (int i = 0; i < box.extent(0); ++i) {
      body(detail::along_row(start, i));
    }
  }
}

} // namespace meniscus
