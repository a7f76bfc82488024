#pragma once

#include <meniscus/core/layout.hpp>
#include <meniscus/core/loop.hpp>
#include <meniscus/core/processes.hpp>
#include <meniscus/core/view.hpp>

#include <algorithm>
#include <concepts>
#include <cstring>
#include <memory>
#include <numeric>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace meniscus {

/// The two ends of an axis.
enum class End : int { low, high };

inline constexpr End both_ends[] = {End::low, End::high};

template <class T>
concept PlainData = std::is_trivially_copyable_v<T>;

/// All that joins the blocks of a grid, one for each process, numbered with x fastest. Halo fills
/// and reductions go through it; kernels never do. By default there is one block.
class Communicator {
public:
  Communicator() = default;

  Communicator(std::shared_ptr<Processes> processes, const Vec<int, 3>& blocks)
      : link_(std::make_shared<Link>()), blocks_(blocks), place_(place_of(processes->rank())) {
    link_->processes = std::move(processes);
  }

  // Out of line: each of the many owners would otherwise inline them, on every way out.
  [[gnu::noinline]] Communicator(const Communicator&) = default;
  [[gnu::noinline]] Communicator(Communicator&&) noexcept = default;
  [[gnu::noinline]] Communicator& operator=(const Communicator&) = default;
  [[gnu::noinline]] Communicator& operator=(Communicator&&) noexcept = default;
  [[gnu::noinline]] ~Communicator() = default;

  int rank() const { return rank_at(place_); }
  int size() const { return blocks_[0] * blocks_[1] * blocks_[2]; }
  int size_of_node() const { return link_ ? link_->processes->size_of_node() : 1; }
  Traffic traffic() const { return link_ ? link_->processes->traffic() : Traffic{}; }

  /// Null if there is one block.
  const Processes* processes() const { return link_ ? link_->processes.get() : nullptr; }

  /// The number of blocks along each axis, and where this one is among them.
  const Vec<int, 3>& blocks() const { return blocks_; }
  const Vec<int, 3>& place() const { return place_; }

  /// Places wrap round.
  int rank_at(const Vec<int, 3>& place) const {
    const auto at = [&](int axis) { return (place[axis] + blocks_[axis]) % blocks_[axis]; };
    return at(0) + blocks_[0] * (at(1) + blocks_[1] * at(2));
  }

  Vec<int, 3> place_of(int rank) const {
    return {rank % blocks_[0], rank / blocks_[0] % blocks_[1], rank / (blocks_[0] * blocks_[1])};
  }

  /// Whether this block reaches that end of the whole grid.
  bool holds_end(int axis, End end) const {
    return place_[axis] == (end == End::low ? 0 : blocks_[axis] - 1);
  }

  /// Each value becomes its sum, or its maximum, over all blocks.
  void sum(std::span<double> values) const { reduce(values, Processes::Reduction::sum); }
  void maximum(std::span<double> values) const { reduce(values, Processes::Reduction::maximum); }

  template <int N> void sum(std::vector<Vec<double, N>>& values) const {
    sum({reinterpret_cast<double*>(values.data()), values.size() * N});
  }

  /// Whether it holds in any block.
  bool any(bool condition) const {
    double flag[] = {condition ? 1.0 : 0.0};
    maximum(flag);
    return flag[0] > 0;
  }

  /// Gives every block the items of all, in the order of the ranks. Returns where its own start.
  template <PlainData T> std::size_t gather(const std::vector<T>& own, std::vector<T>& all) const {
    if (!link_) {
      all = own;
      return 0;
    }
    std::vector<double>& sizes = link_->sizes;
    sizes.assign(size(), 0);
    sizes[rank()] = static_cast<double>(own.size() * sizeof(T));
    sum(sizes);
    all.resize(bytes_before(size()) / sizeof(T));
    link_->processes->gather(std::as_bytes(std::span(own)), sizes,
                             std::as_writable_bytes(std::span(all)));
    return bytes_before(rank()) / sizeof(T);
  }

  /// Sends `outgoing[rank]` to each rank, this one too. What arrives is in the senders' order.
  template <PlainData T>
  void all_to_all(const std::vector<std::vector<T>>& outgoing, std::vector<T>& incoming) const {
    if (!link_) {
      incoming = outgoing.front();
      return;
    }
    link_->sizes.clear();
    link_->outgoing.clear();
    link_->incoming.clear();
    for (int peer = 0; peer < size(); ++peer) {
      link_->sizes.push_back(static_cast<double>(outgoing[peer].size() * sizeof(T)));
      if (!outgoing[peer].empty()) {
        link_->outgoing.push_back({peer, std::as_bytes(std::span(outgoing[peer]))});
      }
    }
    link_->processes->transpose(link_->sizes);
    incoming.resize(bytes_before(size()) / sizeof(T));
    std::span<std::byte> rest = std::as_writable_bytes(std::span(incoming));
    for (int peer = 0; peer < size(); ++peer) {
      if (const auto bytes = static_cast<std::size_t>(link_->sizes[peer]); bytes > 0) {
        link_->incoming.push_back({peer, rest.first(bytes)});
        rest = rest.subspan(bytes);
      }
    }
    trade(link_->outgoing, link_->incoming);
  }

  /// Messages of known sizes, which only their two ends take part in. There must be several blocks.
  void trade(std::span<const Processes::Outgoing> outgoing,
             std::span<const Processes::Incoming> incoming) const {
    link_->processes->trade(outgoing, incoming);
  }

  /// Call it before throwing an error that the other blocks may not have: they then throw it too.
  void fail(std::string_view message) const noexcept {
    if (link_) {
      link_->processes->fail(message);
    }
  }

  /// Fills `width` layers beyond both ends of `block` along `axis` from the blocks that lie there.
  template <Number T, int D>
  void exchange(View<T, D> field, const IndexBox<D>& block, int axis, int width,
                bool periodic) const {
    if (blocks_[axis] > 1) {
      swap_layers(reinterpret_cast<std::byte*>(&field[Cell<D>{}]), sizeof(T), block, axis, width,
                  periodic);
    } else if (periodic) {
      wrap(field, block, axis, width);
    }
  }

private:
  /// The processes, and buffers that all copies of a communicator share.
  struct Link {
    std::shared_ptr<Processes> processes;
    std::vector<double> sizes;
    std::vector<std::byte> layers;
    std::vector<Processes::Outgoing> outgoing;
    std::vector<Processes::Incoming> incoming;
  };

  void reduce(std::span<double> values, Processes::Reduction reduction) const {
    if (link_ && !values.empty()) {
      link_->processes->reduce(values, reduction);
    }
  }

  std::size_t bytes_before(int rank) const {
    return static_cast<std::size_t>(
        std::accumulate(link_->sizes.begin(), link_->sizes.begin() + rank, 0.0));
  }

  template <Number T, int D>
  [[gnu::noinline]] static void wrap(View<T, D> field, const IndexBox<D>& block, int axis,
                                     int width) {
    const int cells = block.extent(axis);
    Vec<int, D> step{};
    step[axis] = 1;
    const Cell<D> unit = block.cell(step);
    // Layer by layer, because a halo may be wider than the block.
    for (int layer = 0; layer < width; ++layer) {
      for_each_in_order(block.sliced(axis, 0, 1), [=](Cell<D> first) {
        field[first - (layer + 1) * unit] = field[first + (cells - layer - 1) * unit];
        field[first + (cells + layer) * unit] = field[first + layer * unit];
      });
    }
  }

  template <int D>
  [[gnu::noinline]] void swap_layers(std::byte* origin, std::size_t item, const IndexBox<D>& block,
                                     int axis, int width, bool periodic) const {
    const auto copy = [&](int first, std::byte* packed, bool pack) {
      const IndexBox<D> box = block.sliced(axis, first, first + width);
      const std::size_t length = box.extent(0) * item;
      for (std::ptrdiff_t row = 0; row < box.rows(); ++row, packed += length) {
        std::byte* const cells =
            origin + box.row_start(row).offset * static_cast<std::ptrdiff_t>(item);
        std::memcpy(pack ? packed : cells, pack ? cells : packed, length);
      }
    };
    const std::size_t bytes = block.sliced(axis, 0, width).size() * item;
    link_->layers.resize(std::max(link_->layers.size(), 2 * bytes));
    link_->outgoing.clear();
    link_->incoming.clear();
    int arrivals[2]{};
    for (const End end : both_ends) {
      if (periodic || !holds_end(axis, end)) {
        const bool low = end == End::low;
        Vec<int, 3> beside = place_;
        beside[axis] += low ? -1 : 1;
        const std::span<std::byte> layers(link_->layers.data() + (low ? 0 : bytes), bytes);
        copy(low ? 0 : block.extent(axis) - width, layers.data(), true);
        link_->outgoing.push_back({rank_at(beside), layers});
        // One block may lie at both ends, and what it sends first comes from its low end.
        link_->incoming.insert(link_->incoming.begin(), {rank_at(beside), layers});
        arrivals[1] = std::exchange(arrivals[0], low ? -width : block.extent(axis));
      }
    }
    trade(link_->outgoing, link_->incoming);
    for (std::size_t message = 0; message < link_->incoming.size(); ++message) {
      copy(arrivals[message], link_->incoming[message].bytes.data(), false);
    }
  }

  std::shared_ptr<Link> link_;
  Vec<int, 3> blocks_{1, 1, 1};
  Vec<int, 3> place_{};
};

/// A block of cells and what joins it to its neighbours: a grid, or a level of a multigrid.
template <class B>
concept Block = requires(const B block) {
  { block.layout() } -> std::convertible_to<Layout<B::dimension>>;
  { block.periodic(0) } -> std::same_as<bool>;
  { block.communicator() } -> std::convertible_to<Communicator>;
};

} // namespace meniscus
