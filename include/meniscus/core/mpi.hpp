#pragma once

// Opt-in: link meniscus::mpi.

#include <meniscus/core/detail/mpi_processes.hpp>

#include <memory>
#include <vector>

namespace meniscus {
namespace detail {

/// The communicators that the library has made. Each of the program's own has one lasting copy, its
/// lobby, in which the ranks meet before they make another. A rank that has ended is missed there,
/// whereas MPI_Comm_dup would wait for it for ever.
class MpiSession {
public:
  /// It is never destroyed, because MPI may end at any time.
  static MpiSession& get() {
    start_mpi();
    static auto* const session = new MpiSession;
    return *session;
  }

  std::shared_ptr<Processes> open(MPI_Comm given) {
    MpiProcesses& lobby = lobby_of(given);
    double nothing[] = {0};
    lobby.reduce(nothing, Processes::Reduction::sum);
    std::erase_if(all_,
                  [](const std::unique_ptr<MpiProcesses>& old) { return old->try_to_free(); });
    all_.push_back(std::make_unique<MpiProcesses>(lobby.communicator(), lobby.size_of_node()));
    return {all_.back().get(), [](MpiProcesses* processes) { processes->release(); }};
  }

private:
  MpiSession() {
    MPI_Comm_create_keyval(
        MPI_COMM_NULL_COPY_FN,
        [](MPI_Comm /*freed*/, int /*key*/, void* lobby, void* /*state*/) {
          static_cast<MpiProcesses*>(lobby)->release();
          return MPI_SUCCESS;
        },
        &lobby_key_, nullptr);
    // MPI_Finalize begins by deleting the attributes of MPI_COMM_SELF, whoever calls it.
    int key = 0;
    MPI_Comm_create_keyval(
        MPI_COMM_NULL_COPY_FN,
        [](MPI_Comm /*self*/, int /*key*/, void* session, void* /*state*/) {
          static_cast<MpiSession*>(session)->end();
          return MPI_SUCCESS;
        },
        &key, nullptr);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, this);
  }

  MpiProcesses& lobby_of(MPI_Comm given) {
    void* lobby = nullptr;
    int found = 0;
    MPI_Comm_get_attr(given, lobby_key_, static_cast<void*>(&lobby), &found);
    if (found == 0) {
      MPI_Comm node = MPI_COMM_NULL;
      int size_of_node = 1;
      MPI_Comm_split_type(given, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
      MPI_Comm_size(node, &size_of_node);
      MPI_Comm_free(&node);
      lobby = all_.emplace_back(std::make_unique<MpiProcesses>(given, size_of_node)).get();
      MPI_Comm_set_attr(given, lobby_key_, lobby);
    }
    return *static_cast<MpiProcesses*>(lobby);
  }

  /// All notices go out before any is awaited, since a peer may be waiting on any communicator.
  void end() {
    for (const auto& processes : all_) {
      processes->leave();
    }
    for (const auto& processes : all_) {
      processes->close();
    }
  }

  int lobby_key_ = MPI_KEYVAL_INVALID;
  std::vector<std::unique_ptr<MpiProcesses>> all_;
};

} // namespace detail

/// The processes of an MPI communicator, for a grid's options. All of them must call it. It starts
/// and ends MPI, unless the program has started it.
inline std::shared_ptr<Processes> mpi_processes(MPI_Comm communicator = MPI_COMM_WORLD) {
  if (communicator == MPI_COMM_NULL) {
    throw InvalidInput("the MPI communicator is MPI_COMM_NULL; it must hold this process");
  }
  return detail::MpiSession::get().open(communicator);
}

} // namespace meniscus
