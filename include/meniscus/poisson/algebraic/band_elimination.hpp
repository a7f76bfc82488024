#pragma once

#include <meniscus/core/detail/simd.hpp>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus::detail {

/// Solves a small network exactly. Each pivot is the sum of what still joins its node to others and
/// to ground, so nothing is ever subtracted, and single precision bears any contrast.
template <std::floating_point P> class BandElimination {
  using Batch = detail::Batch<P>;
  static constexpr std::ptrdiff_t lanes = Batch::size;

public:
  /// Becomes a network without conductances, whose links will span at most `band` nodes.
  [[gnu::noinline]] void reset(int nodes, int band) {
    nodes_ = nodes;
    last_linked_ = 0;
    band_ = band;
    stride_ = (band + 2 * lanes - 1) / lanes * lanes;
    links_.assign(static_cast<std::size_t>((nodes + band) * stride_), 0);
    for (std::vector<P>* values : {&ground_, &inverse_, &values_}) {
      values->assign(static_cast<std::size_t>(nodes + stride_), 0);
    }
  }

  void connect(int node, int other, P conductance) {
    if (node != other && conductance != 0) {
      last_linked_ = std::max({last_linked_, node, other});
      row(std::min(node, other))[std::abs(node - other) - 1] += conductance;
    }
  }

  void ground(int node, P conductance) { ground_[node] += conductance; }

  /// With `floating` the last node that has a link is held at zero.
  [[gnu::noinline]] void factorise(bool floating) {
    for (int node = 0; node < nodes_; ++node) {
      const P* links = row(node);
      Batch total(P{0});
      for (std::ptrdiff_t k = 0; k < band_; k += lanes) {
        total += Batch::load_unaligned(links + k);
      }
      const P pivot = ground_[node] + sum_of_lanes(total);
      const bool held =
          (floating && node == last_linked_) || !(pivot > std::numeric_limits<P>::min());
      inverse_[node] = held ? 0 : 1 / pivot;
      add(&ground_[node + 1], inverse_[node] * ground_[node], links, band_);
      for (int k = 1; k < band_; ++k) {
        add(row(node + k), inverse_[node] * links[k - 1], links + k, band_ - k);
      }
    }
  }

  /// The right-hand side before `solve`, and the solution after it.
  std::span<P> values() { return {values_.data(), static_cast<std::size_t>(nodes_)}; }

  [[gnu::noinline]] void solve() {
    for (int node = 0; node < nodes_; ++node) {
      add(&values_[node + 1], inverse_[node] * values_[node], row(node), band_);
    }
    for (int node = nodes_ - 1; node >= 0; --node) {
      Batch pull(P{0});
      for (std::ptrdiff_t k = 0; k < band_; k += lanes) {
        pull +=
            Batch::load_unaligned(row(node) + k) * Batch::load_unaligned(&values_[node + 1 + k]);
      }
      values_[node] = inverse_[node] * (values_[node] + sum_of_lanes(pull));
    }
  }

private:
  /// The links to the next nodes, and zeros enough for whole batches from any of them on.
  P* row(int node) { return links_.data() + node * stride_; }

  static P sum_of_lanes(const Batch& batch) {
#if XSIMD_VERSION_MAJOR >= 9
    return xsimd::reduce_add(batch);
#else
    return xsimd::hadd(batch);
#endif
  }

  static void add(P* to, P factor, const P* from, std::ptrdiff_t count) {
    for (std::ptrdiff_t k = 0; k < count; k += lanes) {
      (Batch::load_unaligned(to + k) + factor * Batch::load_unaligned(from + k))
          .store_unaligned(to + k);
    }
  }

  int nodes_ = 0;
  int band_ = 0;
  int last_linked_ = 0;
  std::ptrdiff_t stride_ = 0;
  std::vector<P, xsimd::aligned_allocator<P, 64>> links_;
  std::vector<P> ground_;
  std::vector<P> inverse_;
  std::vector<P> values_;
};

} // namespace meniscus::detail

MENISCUS_END_INTRINSICS
