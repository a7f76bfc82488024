#pragma once

#include <meniscus/core/communicator.hpp>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <vector>

namespace meniscus::detail {

/// The nodes of a sparse matrix whose rows are shared among the blocks. They have numbers in the
/// order of the ranks. A block's columns are its own nodes, and then the ghosts that it links to.
class NodeHalo {
public:
  /// Starts afresh with that many own nodes.
  [[gnu::cold]] void number(const Communicator& blocks, int own) {
    blocks_ = blocks;
    own_ = own;
    starts_.assign(blocks.size() + 1, 0);
    starts_[blocks.rank() + 1] = own;
    blocks.sum(starts_);
    for (int rank = 0; rank < blocks.size(); ++rank) {
      starts_[rank + 1] += starts_[rank];
    }
    // A node's number is an int.
    require_within("the number of algebraic nodes", starts_.back(), 0, 2e9);
    ghosts_.clear();
  }

  int first(int rank) const { return static_cast<int>(starts_[rank]); }
  int first() const { return first(blocks_.rank()); }
  int total() const { return static_cast<int>(starts_.back()); }
  int columns() const { return own_ + static_cast<int>(ghosts_.size()); }

  /// Makes a node a ghost, unless it is this block's. `connect` follows the last call.
  [[gnu::cold]] void want(int number) {
    const auto place = std::lower_bound(ghosts_.begin(), ghosts_.end(), number);
    if (!is_own(number) && (place == ghosts_.end() || *place != number)) {
      ghosts_.insert(place, number);
    }
  }

  /// Tells the other blocks which of their nodes this one needs.
  [[gnu::cold]] void connect() {
    requests_sent_.resize(blocks_.size());
    for (std::vector<Request>& requests : requests_sent_) {
      requests.clear();
    }
    int rank = 0;
    for (const int number : ghosts_) {
      while (number >= starts_[rank + 1]) {
        ++rank;
      }
      requests_sent_[rank].push_back({blocks_.rank(), number - first(rank)});
    }
    blocks_.all_to_all(requests_sent_, requests_received_);
  }

  int column_of(int number) const {
    return is_own(number)
               ? number - first()
               : own_ + static_cast<int>(std::lower_bound(ghosts_.begin(), ghosts_.end(), number) -
                                         ghosts_.begin());
  }

  int number_of(int column) const {
    return column < own_ ? first() + column : ghosts_[column - own_];
  }

  /// Sets the ghosts' values, in a list with one for each column.
  template <PlainData T> void fill(std::vector<T>& values) {
    fill(reinterpret_cast<std::byte*>(values.data()), sizeof(T));
  }

private:
  /// A rank needs that row.
  struct Request {
    int rank;
    int row;
  };

  bool is_own(int number) const { return number >= first() && number < first() + own_; }

  [[gnu::cold]] void fill(std::byte* values, std::size_t item) {
    packed_.resize(requests_received_.size() * item);
    outgoing_.clear();
    incoming_.clear();
    for (std::size_t k = 0, sent = 0; k < requests_received_.size(); ++k) {
      std::memcpy(&packed_[k * item], values + requests_received_[k].row * item, item);
      if (k + 1 == requests_received_.size() ||
          requests_received_[k + 1].rank != requests_received_[k].rank) {
        outgoing_.push_back(
            {requests_received_[k].rank, {&packed_[sent * item], (k + 1 - sent) * item}});
        sent = k + 1;
      }
    }
    std::byte* place = values + own_ * item;
    for (int rank = 0; rank < blocks_.size(); ++rank) {
      if (const std::size_t bytes = requests_sent_[rank].size() * item; bytes > 0) {
        incoming_.push_back({rank, {place, bytes}});
        place += bytes;
      }
    }
    blocks_.trade(outgoing_, incoming_);
  }

  Communicator blocks_;
  int own_ = 0;
  /// Each rank's first number, and the total.
  std::vector<double> starts_;
  /// Their numbers, in order.
  std::vector<int> ghosts_;
  std::vector<std::vector<Request>> requests_sent_;
  std::vector<Request> requests_received_;
  std::vector<std::byte> packed_;
  std::vector<Processes::Outgoing> outgoing_;
  std::vector<Processes::Incoming> incoming_;
};

} // namespace meniscus::detail
