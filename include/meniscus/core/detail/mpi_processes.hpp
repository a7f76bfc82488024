#pragma once

// No call blocks inside MPI: each waits by polling, and so also hears when another process has
// failed or has left. For that, each process sends each other exactly one notice, as its last word.

#include <meniscus/core/detail/start_mpi.hpp>
#include <meniscus/core/error.hpp>
#include <meniscus/core/processes.hpp>

#include <mpi.h>

#include <algorithm>
#include <climits>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace meniscus::detail {

/// A copy of a communicator. It must live until `try_to_free` succeeds or MPI ends, since MPI may
/// touch its buffers until then.
class MpiProcesses final : public Processes {
public:
  MpiProcesses(MPI_Comm given, int size_of_node) : size_of_node_(size_of_node) {
    MPI_Comm_dup(given, &world_);
    MPI_Comm_rank(world_, &rank_);
    MPI_Comm_size(world_, &size_);
    peers_.resize(size_);
    counts_.resize(size_);
    starts_.resize(size_);
    pending_notices_ = size_ - 1;
  }

  MPI_Comm communicator() const { return world_; }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int size_of_node() const override { return size_of_node_; }
  Traffic traffic() const override { return traffic_; }

  void reduce(std::span<double> values, Reduction reduction) override {
    collectively(std::as_bytes(values), std::as_writable_bytes(values), [&](void* in, void* out) {
      MPI_Iallreduce(in, out, count(values.size()), MPI_DOUBLE,
                     reduction == Reduction::sum ? MPI_SUM : MPI_MAX, world_, requests_.data());
    });
  }

  void gather(std::span<const std::byte> own, std::span<const double> sizes,
              std::span<std::byte> all) override {
    count(all.size());
    for (int peer = 0, start = 0; peer < size_; start += counts_[peer++]) {
      counts_[peer] = static_cast<int>(sizes[peer]);
      starts_[peer] = start;
    }
    collectively(own, all, [&](void* in, void* out) {
      MPI_Iallgatherv(in, counts_[rank_], MPI_BYTE, out, counts_.data(), starts_.data(), MPI_BYTE,
                      world_, requests_.data());
    });
  }

  void transpose(std::span<double> values) override {
    collectively(std::as_bytes(values), std::as_writable_bytes(values), [&](void* in, void* out) {
      MPI_Ialltoall(in, 1, MPI_DOUBLE, out, 1, MPI_DOUBLE, world_, requests_.data());
    });
  }

  void trade(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) override {
    std::size_t total = 0;
    for (const Incoming& message : incoming) {
      total += count(message.bytes.size());
    }
    for (const Outgoing& message : outgoing) {
      total += count(message.bytes.size());
    }
    std::byte* place = begin(total, incoming.size() + outgoing.size());
    MPI_Request* request = requests_.data();
    for (const auto& [peer, bytes] : incoming) {
      MPI_Irecv(place, count(bytes.size()), MPI_BYTE, peer, data_tag, world_, request++);
      place += bytes.size();
      ++peers_[peer].messages;
    }
    for (const auto& [peer, bytes] : outgoing) {
      std::copy(bytes.begin(), bytes.end(), place);
      MPI_Isend(place, count(bytes.size()), MPI_BYTE, peer, data_tag, world_, request++);
      place += bytes.size();
      ++peers_[peer].messages;
      ++traffic_.messages;
      traffic_.bytes += std::ssize(bytes);
    }
    wait();
    place = staging_.data();
    for (const Incoming& message : incoming) {
      std::copy_n(place, message.bytes.size(), message.bytes.begin());
      place += message.bytes.size();
    }
  }

  void fail(std::string_view cause) noexcept override {
    if (failure_.empty()) {
      failure_ = message(cause, " (on rank ", rank_, ")");
      leave();
    }
  }

  /// Tells the others how far this process got, so that none waits for it beyond that, and why it
  /// failed if it did.
  void leave() noexcept {
    if (has_left_) {
      return;
    }
    has_left_ = true;
    sends_.assign(size_, MPI_REQUEST_NULL);
    for (int peer = 0; peer < size_; ++peer) {
      if (peer != rank_) {
        const Progress done{traffic_.collectives, peers_[peer].messages};
        std::string& notice = peers_[peer].notice;
        notice.assign(reinterpret_cast<const char*>(&done), sizeof done).append(failure_);
        MPI_Isend(notice.data(), static_cast<int>(notice.size()), MPI_BYTE, peer, notice_tag,
                  world_, &sends_[peer]);
      }
    }
    if (failure_.empty()) {
      failure_ = "MPI has ended";
    }
  }

  /// Its last user is gone.
  void release() noexcept {
    leave();
    is_released_ = true;
  }

  /// Frees the communicator if all have left it and nothing is under way on it. What a failure has
  /// left unread, MPI would hand to the next communicator made, so such a one stays.
  bool try_to_free() {
    if (!is_released_ || !has_traded_notices() || !are_done(requests_)) {
      return false;
    }
    for (int peer = 0; peer < size_; ++peer) {
      if (peer != rank_ &&
          peers_[peer].last != Progress{traffic_.collectives, peers_[peer].messages}) {
        return false;
      }
    }
    MPI_Comm_free(&world_);
    return true;
  }

  /// As MPI ends, which wants every message received.
  void close() {
    while (!has_traded_notices()) {
    }
    is_released_ = true;
    try_to_free();
  }

private:
  static constexpr int data_tag = 0;
  static constexpr int notice_tag = 1;

  struct Progress {
    std::int64_t collectives;
    /// Between two processes, in both directions.
    std::int64_t messages;

    bool operator==(const Progress&) const = default;
  };

  struct Peer {
    std::int64_t messages = 0;
    /// By its own count, when it left.
    Progress last{INT64_MAX, INT64_MAX};
    /// Ours to it.
    std::string notice{};
  };

  static bool are_done(std::vector<MPI_Request>& requests) {
    int done = 0;
    MPI_Testall(count(requests.size()), requests.data(), &done, MPI_STATUSES_IGNORE);
    return done != 0;
  }

  static int count(std::size_t items) {
    if (items > INT_MAX) {
      throw SimulationError(message("a message has ", items, " bytes; MPI takes at most ", INT_MAX,
                                    ", so use more ranks"));
    }
    return static_cast<int>(items);
  }

  /// MPI sees only our own buffer, which can outlive a caller that an error unwinds.
  std::byte* begin(std::size_t bytes, std::size_t requests) {
    if (!failure_.empty()) {
      throw SimulationError(failure_);
    }
    staging_.resize(std::max(staging_.size(), bytes + 1));
    requests_.resize(requests);
    return staging_.data();
  }

  template <std::invocable<void*, void*> Start>
  void collectively(std::span<const std::byte> own, std::span<std::byte> result, Start start) {
    std::byte* const out = begin(own.size() + result.size(), 1);
    std::copy(own.begin(), own.end(), out + result.size());
    start(out + result.size(), out);
    ++traffic_.collectives;
    wait();
    std::copy_n(out, result.size(), result.begin());
  }

  void wait() {
    for (unsigned polls = 1; !are_done(requests_); ++polls) {
      if (polls % 256 == 0) {
        read_notices();
        detect_departed_ranks();
      }
      if (!failure_.empty()) {
        leave();
        throw SimulationError(failure_);
      }
    }
  }

  void read_notices() {
    while (pending_notices_ > 0) {
      int found = 0;
      MPI_Status status;
      MPI_Iprobe(MPI_ANY_SOURCE, notice_tag, world_, &found, &status);
      if (found == 0) {
        return;
      }
      int length = 0;
      MPI_Get_count(&status, MPI_BYTE, &length);
      std::string notice(length, 0);
      MPI_Recv(notice.data(), length, MPI_BYTE, status.MPI_SOURCE, notice_tag, world_, &status);
      std::memcpy(&peers_[status.MPI_SOURCE].last, notice.data(), sizeof(Progress));
      --pending_notices_;
      if (failure_.empty()) {
        failure_ = notice.substr(sizeof(Progress));
      }
    }
  }

  void detect_departed_ranks() {
    for (int peer = 0; peer < size_; ++peer) {
      if (traffic_.collectives > peers_[peer].last.collectives ||
          peers_[peer].messages > peers_[peer].last.messages) {
        fail(message("rank ", peer, " has left the run, which cannot go on without it"));
      }
    }
  }

  bool has_traded_notices() {
    read_notices();
    return are_done(sends_) && pending_notices_ == 0;
  }

  MPI_Comm world_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int size_of_node_;
  std::vector<Peer> peers_;
  std::vector<std::byte> staging_;
  std::vector<MPI_Request> requests_;
  std::vector<int> counts_;
  std::vector<int> starts_;
  Traffic traffic_;
  std::string failure_;
  std::vector<MPI_Request> sends_;
  int pending_notices_ = 0;
  bool has_left_ = false;
  bool is_released_ = false;
};

} // namespace meniscus::detail
