#pragma once

#include <meniscus/core/error.hpp>

#include <mpi.h>

#include <cstdlib>

namespace meniscus::detail {

inline bool mpi_has_ended() {
  int ended = 0;
  MPI_Finalized(&ended);
  return ended != 0;
}

/// Starts MPI and ends it at exit, unless the program has started it. Returns whether it is ours.
inline bool start_mpi() {
  if (mpi_has_ended()) {
    throw InvalidInput("MPI has been finalised; that must come after its last use");
  }
  static const bool is_ours = [] {
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0) {
      // Loops run on threads, between which only the first calls MPI.
      int threading = 0;
      MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &threading);
      std::atexit([] {
        if (!mpi_has_ended()) {
          MPI_Finalize();
        }
      });
    }
    return started == 0;
  }();
  return is_ours;
}

} // namespace meniscus::detail
