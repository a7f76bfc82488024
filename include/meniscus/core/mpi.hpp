#pragma once

// Opt-in: link meniscus::mpi. No call blocks inside MPI: each waits by polling, and so also hears
// when another process has failed or has left.

#include <meniscus/core/error.hpp>
#include <meniscus/core/processes.hpp>

#include <mpi.h>

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace meniscus {
namespace detail {

class MpiProcesses;

/// What MPI itself keeps for the whole program.
struct MpiSession {
  std::vector<MpiProcesses*> alive;
  /// The buffers of messages that nobody waits for, which MPI may touch until it ends.
  std::vector<std::vector<std::byte>> abandoned;

  /// Starts MPI unless the program has. It is never destroyed, because MPI may end at any time.
  static MpiSession& get();
};

class MpiProcesses final : public Processes {
public:
  explicit MpiProcesses(MPI_Comm given) {
    if (given == MPI_COMM_NULL) {
      throw InvalidInput("the MPI communicator is MPI_COMM_NULL; it must hold this process");
    }
    MpiSession::get().alive.push_back(this);
    // It is never freed: MPI would give its unread notices to the next communicator made.
    MPI_Comm_dup(given, &world_);
    MPI_Comm_rank(world_, &rank_);
    MPI_Comm_size(world_, &size_);
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(world_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &size_of_node_);
    MPI_Comm_free(&node);
    peers_.resize(size_);
    counts_.resize(size_);
    starts_.resize(size_);
  }

  MpiProcesses(const MpiProcesses&) = delete;
  MpiProcesses& operator=(const MpiProcesses&) = delete;

  ~MpiProcesses() override {
    leave();
    std::erase(MpiSession::get().alive, this);
  }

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
      for (int peer = 0; peer < size_; ++peer) {
        notify(peer, failure_tag, std::as_bytes(std::span(failure_)));
      }
    }
  }

  /// Tells the others how far this process got, so that none waits for it beyond that.
  void leave() noexcept {
    int ended = 0;
    MPI_Finalized(&ended);
    if (ended == 0 && failure_.empty()) {
      for (int peer = 0; peer < size_; ++peer) {
        const std::int64_t done[] = {traffic_.collectives, peers_[peer].messages};
        notify(peer, farewell_tag, std::as_bytes(std::span(done)));
      }
      failure_ = "MPI has ended";
    }
  }

private:
  static constexpr int data_tag = 0;
  static constexpr int failure_tag = 1;
  static constexpr int farewell_tag = 2;

  struct Peer {
    /// To it and from it.
    std::int64_t messages = 0;
    /// The collectives that it had done when it left, and its own count of our messages.
    std::int64_t last[2] = {INT64_MAX, INT64_MAX};
  };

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
    for (unsigned turn = 1;; ++turn) {
      int done = 0;
      MPI_Testall(count(requests_.size()), requests_.data(), &done, MPI_STATUSES_IGNORE);
      if (done != 0) {
        return;
      }
      if (turn % 256 == 0) {
        read_notices();
      }
      if (!failure_.empty()) {
        MpiSession::get().abandoned.push_back(std::exchange(staging_, {}));
        throw SimulationError(failure_);
      }
    }
  }

  void read_notices() {
    int found = 0;
    MPI_Status notice;
    MPI_Iprobe(MPI_ANY_SOURCE, failure_tag, world_, &found, &notice);
    if (found != 0) {
      int length = 0;
      MPI_Get_count(&notice, MPI_BYTE, &length);
      failure_.resize(length);
      MPI_Recv(failure_.data(), length, MPI_BYTE, notice.MPI_SOURCE, failure_tag, world_, &notice);
      return;
    }
    MPI_Iprobe(MPI_ANY_SOURCE, farewell_tag, world_, &found, &notice);
    if (found != 0) {
      Peer& peer = peers_[notice.MPI_SOURCE];
      MPI_Recv(peer.last, sizeof peer.last, MPI_BYTE, notice.MPI_SOURCE, farewell_tag, world_,
               &notice);
    }
    for (int peer = 0; peer < size_; ++peer) {
      if (traffic_.collectives > peers_[peer].last[0] ||
          peers_[peer].messages > peers_[peer].last[1]) {
        fail(message("rank ", peer, " has left the run, which cannot go on without it"));
      }
    }
  }

  void notify(int peer, int tag, std::span<const std::byte> notice) const {
    if (peer != rank_) {
      const auto& kept = MpiSession::get().abandoned.emplace_back(notice.begin(), notice.end());
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Isend(kept.data(), static_cast<int>(kept.size()), MPI_BYTE, peer, tag, world_, &request);
      MPI_Request_free(&request);
    }
  }

  MPI_Comm world_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int size_of_node_ = 1;
  std::vector<Peer> peers_;
  std::vector<std::byte> staging_;
  std::vector<MPI_Request> requests_;
  std::vector<int> counts_;
  std::vector<int> starts_;
  Traffic traffic_;
  std::string failure_;
};

inline MpiSession& MpiSession::get() {
  static MpiSession* const session = [] {
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0) {
      int threading = 0;
      MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &threading);
      std::atexit([] {
        int ended = 0;
        MPI_Finalized(&ended);
        if (ended == 0) {
          MPI_Finalize();
        }
      });
    }
    // MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF, whoever calls it.
    int key = 0;
    MPI_Comm_create_keyval(
        MPI_COMM_NULL_COPY_FN,
        [](MPI_Comm /*self*/, int /*key*/, void* /*value*/, void* /*state*/) {
          for (MpiProcesses* processes : get().alive) {
            processes->leave();
          }
          return MPI_SUCCESS;
        },
        &key, nullptr);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
    return new MpiSession; // NOLINT(cppcoreguidelines-owning-memory)
  }();
  return *session;
}

} // namespace detail

/// The processes of an MPI communicator, for a grid's options. All of them must call it. It starts
/// and ends MPI, unless the program has started it.
inline std::shared_ptr<Processes> mpi_processes(MPI_Comm communicator = MPI_COMM_WORLD) {
  return std::make_shared<detail::MpiProcesses>(communicator);
}

} // namespace meniscus
