#pragma once

#include <meniscus/core/detail/simd.hpp>
#include <meniscus/poisson/transform.hpp>

#include <algorithm>
#include <complex>
#include <numbers>
#include <utility>
#include <vector>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus {

/// Stockham's self-sorting FFT, with one line in each lane of a register. It needs no library, and
/// is here because those under a permissive licence take one line at a time.
class StockhamTransform {
  using Complex = std::complex<double>;
  using Batch = xsimd::batch<Complex>;
  static constexpr std::ptrdiff_t lanes = Batch::size;

public:
  [[gnu::cold]] explicit StockhamTransform(int length) : radices_(radices_of(length)) {
    for (int k = 0; k < length; ++k) {
      roots_.push_back(std::polar(1.0, -2 * std::numbers::pi * k / length));
    }
  }

  /// An odd radix costs as much as a matrix of thrice its size.
  static bool beats_matrix(int length) {
    long cost = 12;
    for (const int radix : radices_of(length)) {
      cost += radix % 2 == 0 ? 5 : 3L * radix;
    }
    return cost < length || length > 4096;
  }

  [[gnu::noinline]] void operator()(Complex* in, Complex* out) const {
    Complex* from = in;
    Complex* to = out;
    std::ptrdiff_t done = 1;
    for (const int radix : radices_) {
      if (radix == 4) {
        even_stage<4>(done, from, to);
      } else if (radix == 2) {
        even_stage<2>(done, from, to);
      } else {
        odd_stage(radix, done, from, to);
      }
      done *= radix;
      std::swap(from, to);
    }
    if (from != out) {
      std::copy_n(from, done * transform_lines, out);
    }
  }

private:
  static std::vector<int> radices_of(int length) {
    std::vector<int> radices;
    for (; length % 4 == 0 && length > 0; length /= 4) {
      radices.push_back(4);
    }
    for (int radix = 2; length > 1; ++radix) {
      for (; length % radix == 0; length /= radix) {
        radices.push_back(radix);
      }
    }
    return radices;
  }

  Batch root(std::ptrdiff_t power) const { return Batch(roots_[power]); }

  /// A stage splits each of `done` interleaved transforms into `Radix` shorter ones.
  template <int Radix>
  void even_stage(std::ptrdiff_t done, const Complex* from, Complex* to) const {
    const std::ptrdiff_t run = done * transform_lines;
    const std::ptrdiff_t parts = std::ssize(roots_) / done / Radix;
    for (std::ptrdiff_t part = 0; part < parts; ++part) {
      const auto twiddle = per_axis<Radix>([&](int k) { return root(k * part * done); });
      for (std::ptrdiff_t i = 0; i < run; i += lanes) {
        const auto x = per_axis<Radix>(
            [&](int k) { return detail::load_complex(from + (part + k * parts) * run + i); });
        Complex* const y = to + Radix * part * run + i;
        if constexpr (Radix == 2) {
          (x[0] + x[1]).store_aligned(y);
          ((x[0] - x[1]) * twiddle[1]).store_aligned(y + run);
        } else {
          const Batch gap = x[1] - x[3];
          const Batch rotated(gap.imag(), -gap.real());
          ((x[0] + x[2]) + (x[1] + x[3])).store_aligned(y);
          (((x[0] - x[2]) + rotated) * twiddle[1]).store_aligned(y + run);
          (((x[0] + x[2]) - (x[1] + x[3])) * twiddle[2]).store_aligned(y + 2 * run);
          (((x[0] - x[2]) - rotated) * twiddle[3]).store_aligned(y + 3 * run);
        }
      }
    }
  }

  void odd_stage(int radix, std::ptrdiff_t done, const Complex* from, Complex* to) const {
    const std::ptrdiff_t length = std::ssize(roots_);
    const std::ptrdiff_t run = done * transform_lines;
    const std::ptrdiff_t parts = length / done / radix;
    for (std::ptrdiff_t part = 0; part < parts; ++part) {
      for (int k = 0; k < radix; ++k) {
        for (std::ptrdiff_t i = 0; i < run; i += lanes) {
          Batch total = detail::load_complex(from + part * run + i);
          for (std::ptrdiff_t j = 1, power = 0; j < radix; ++j) {
            power += k * parts * done;
            power -= power >= length ? length : 0;
            total += root(power) * detail::load_complex(from + (part + j * parts) * run + i);
          }
          (total * root(k * part * done)).store_aligned(to + (radix * part + k) * run + i);
        }
      }
    }
  }

  std::vector<int> radices_;
  std::vector<Complex> roots_;
};

} // namespace meniscus

MENISCUS_END_INTRINSICS
