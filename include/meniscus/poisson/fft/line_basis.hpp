#pragma once

// The orthonormal eigenvectors of the second difference along one axis. Between walls they are the
// cosines or sines of angle(k) (i + 1/2), and on a periodic axis the cosine plus the sine of
// angle(k) i. Each transform is one complex FFT of the same length (as Makhoul's is for the cosine)
// between two sparse factors. Its matrix is real, so a complex line carries two real ones.

#include <meniscus/core/detail/simd.hpp>
#include <meniscus/poisson/transform.hpp>

#include <cmath>
#include <complex>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus::detail {

/// Real lines side by side: entry i of line l is at `i * panel_lines + l`.
inline constexpr int panel_lines = 2 * transform_lines;
using Panel = std::vector<double, xsimd::aligned_allocator<double, 64>>;

struct LineEnds {
  bool periodic = false;
  bool low_fixed = false;
  bool high_fixed = false;

  bool operator==(const LineEnds&) const = default;
};

class LineBasis {
  using Complex = std::complex<double>;

public:
  [[gnu::cold]] LineBasis(int length, const LineEnds& ends, bool dense)
      : length_(length), ends_(ends) {
    if (dense) {
      fill_matrices();
    } else {
      fill_factors();
    }
  }

  static Panel make_panel(int length) {
    return Panel(static_cast<std::size_t>(length + block_rows) * panel_lines);
  }

  const LineEnds& ends() const { return ends_; }

  /// For unit spacing.
  double eigenvalue(int mode) const { return 4 * std::pow(std::sin(angle(mode) / 2), 2); }

  /// Takes `values` to amplitudes of the modes, or back. `transform` is there unless `dense`.
  template <TransformPolicy F>
  void apply(bool forward, std::optional<F>& transform, Panel& values, Panel& spare) const {
    if (transform) {
      mix(forward ? fold_ : join_, values, spare);
      (*transform)(reinterpret_cast<Complex*>(spare.data()),
                   reinterpret_cast<Complex*>(values.data()));
      mix(forward ? split_ : unfold_, values, spare);
    } else {
      multiply(forward ? forward_ : backward_, values.data(), spare.data());
    }
    std::swap(values, spare);
  }

private:
  /// A row of a sparse factor. With one source twice, only the first weight counts.
  struct Mixture {
    int source[2];
    Complex weight[2];
  };

  static constexpr int block_rows = 4;

  int fixed_ends() const { return int{ends_.low_fixed} + int{ends_.high_fixed}; }
  double angle(int mode) const {
    return std::numbers::pi * (ends_.periodic ? 2 * mode : mode + fixed_ends() / 2.0) / length_;
  }

  /// Entry i of the mode is the real part of this times exp(-i angle i).
  Complex amplitude(int mode) const {
    if (ends_.periodic) {
      return Complex(1, 1) / std::sqrt(length_);
    }
    const bool level = (2 * mode + fixed_ends()) % (2 * length_) == 0;
    return std::polar(std::sqrt((level ? 1.0 : 2.0) / length_),
                      ((ends_.low_fixed ? std::numbers::pi : 0) - angle(mode)) / 2);
  }

  void fill_matrices() {
    const auto size = static_cast<std::size_t>(length_);
    forward_.assign((size + block_rows) * size, 0);
    backward_ = forward_;
    for (int mode = 0; mode < length_; ++mode) {
      const Complex first = amplitude(mode);
      for (int i = 0; i < length_; ++i) {
        forward_[mode * size + i] = backward_[i * size + mode] =
            (first * std::polar(1.0, -angle(mode) * i)).real();
      }
    }
  }

  void fill_factors() {
    unfold_.resize(length_);
    for (int k = 0; k < length_; ++k) {
      // The even entries come first, and then the odd ones backward.
      const bool odd = !ends_.periodic && 2 * k >= length_;
      const int entry = ends_.periodic ? k : (odd ? 2 * (length_ - k) - 1 : 2 * k);
      const Complex twiddle = (odd && ends_.high_fixed ? -1.0 : 1.0) *
                              std::polar(1.0, -std::numbers::pi * fixed_ends() * k / length_);
      fold_.push_back({{entry, entry}, {twiddle, 0}});
      unfold_[entry] = {{k, k}, {twiddle, 0}};
      const int partner = (2 * length_ - k - fixed_ends()) % length_;
      split_.push_back({{k, partner}, {amplitude(k) / 2.0, std::conj(amplitude(k)) / 2.0}});
      join_.push_back({{k, partner}, {amplitude(k) / 2.0, std::conj(amplitude(partner)) / 2.0}});
      if (partner == k) {
        split_.back().weight[0] += split_.back().weight[1];
        join_.back().weight[0] += join_.back().weight[1];
      }
    }
  }

  [[gnu::noinline]] static void mix(const std::vector<Mixture>& factor, const Panel& in,
                                    Panel& result) {
    using Batch = xsimd::batch<Complex>;
    const auto* const from = reinterpret_cast<const Complex*>(in.data());
    auto* to = reinterpret_cast<Complex*>(result.data());
    for (const Mixture& row : factor) {
      for (std::size_t line = 0; line < transform_lines; line += Batch::size, to += Batch::size) {
        const auto term = [&](int k) {
          return Batch(row.weight[k]) *
                 load_complex(from + std::ptrdiff_t{row.source[k]} * transform_lines + line);
        };
        (row.source[0] == row.source[1] ? term(0) : term(0) + term(1)).store_aligned(to);
      }
    }
  }

  /// Eigen's product would allocate in every call. A panel has room for the rows that pad a block.
  [[gnu::noinline]] void multiply(const std::vector<double>& matrix, const double* in,
                                  double* out) const {
    using Batch = xsimd::batch<double>;
    constexpr std::ptrdiff_t lanes = Batch::size;
    const std::ptrdiff_t size = length_;
    for (std::ptrdiff_t row = 0; row < size; row += block_rows) {
      for (std::ptrdiff_t line = 0; line < panel_lines; line += 2 * lanes) {
        Batch total[block_rows][2];
        for (auto& pair : total) {
          pair[0] = pair[1] = Batch(0.0);
        }
        for (std::ptrdiff_t i = 0; i < size; ++i) {
          const double* from = in + i * panel_lines + line;
          for (int k = 0; k < block_rows; ++k) {
            const Batch entry(matrix[(row + k) * size + i]);
            total[k][0] += entry * Batch::load_aligned(from);
            total[k][1] += entry * Batch::load_aligned(from + lanes);
          }
        }
        for (int k = 0; k < block_rows; ++k) {
          total[k][0].store_aligned(out + (row + k) * panel_lines + line);
          total[k][1].store_aligned(out + (row + k) * panel_lines + line + lanes);
        }
      }
    }
  }

  int length_;
  LineEnds ends_;
  std::vector<double> forward_;
  std::vector<double> backward_;
  std::vector<Mixture> fold_;
  std::vector<Mixture> split_;
  std::vector<Mixture> join_;
  std::vector<Mixture> unfold_;
};

} // namespace meniscus::detail

MENISCUS_END_INTRINSICS
