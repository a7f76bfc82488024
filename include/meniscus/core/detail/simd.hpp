#pragma once

#include <meniscus/core/cell_list.hpp>

#include <xsimd/xsimd.hpp>

#include <complex>
#include <concepts>

// GCC 12 takes the deliberately undefined registers in its AVX-512 intrinsics for faults.
#if defined(__GNUC__) && !defined(__clang__)
#define MENISCUS_BEGIN_INTRINSICS                                                                  \
  _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wmaybe-uninitialized\"")       \
      _Pragma("GCC diagnostic ignored \"-Wuninitialized\"")
#define MENISCUS_END_INTRINSICS _Pragma("GCC diagnostic pop")
#else
#define MENISCUS_BEGIN_INTRINSICS
#define MENISCUS_END_INTRINSICS
#endif

namespace meniscus::detail {

/// As many numbers as the widest register holds, with xsimd's `exp`, `log` and kin.
template <std::floating_point T> using Batch = xsimd::batch<T>;

/// The lanes of a batch in memory, where they are gathered and scattered one by one.
template <std::floating_point T> struct alignas(64) Lanes {
  static constexpr int size = Batch<T>::size;
  T lane[size];

  Batch<T> load() const { return Batch<T>::load_aligned(lane); }
  void store(const Batch<T>& batch) { batch.store_aligned(lane); }
};

MENISCUS_BEGIN_INTRINSICS

/// With AVX, xsimd's own load is slow and reads undefined registers. GCC warns of that, and in a
/// precompiled header no pragma silences it.
template <std::floating_point T>
xsimd::batch<std::complex<T>> load_complex(const std::complex<T>* from) {
  if constexpr (sizeof(Batch<T>) == 32) {
    const T* const parts = reinterpret_cast<const T*>(from);
    Lanes<T> real;
    Lanes<T> imaginary;
    for (std::ptrdiff_t lane = 0; lane < Lanes<T>::size; ++lane) {
      real.lane[lane] = parts[2 * lane];
      imaginary.lane[lane] = parts[2 * lane + 1];
    }
    return {real.load(), imaginary.load()};
  } else {
    return xsimd::batch<std::complex<T>>::load_aligned(from);
  }
}

/// Runs `body(cells)` over the list, threaded, a batch of cells at a time. The last batch is
/// padded by repeating a cell. `cost` is that of one cell, in plain cell updates.
template <std::floating_point T, int D, std::invocable<Vec<Cell<D>, Lanes<T>::size>> Body>
void for_each_batch(const CellList<D>& list, int cost, const Body& body) {
  constexpr int lanes = Lanes<T>::size;
  share((list.size() + lanes - 1) / lanes, cost * list.size(),
        [&](std::ptrdiff_t first, std::ptrdiff_t last) {
          for (std::ptrdiff_t batch = first; batch < last; ++batch) {
            body(per_axis<lanes>(
                [&](int lane) { return list[lesser(batch * lanes + lane, list.size() - 1)]; }));
          }
        });
}

MENISCUS_END_INTRINSICS

} // namespace meniscus::detail
