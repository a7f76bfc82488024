// What the library asks of MPI over a program's life, counted through MPI's profiling interface.

#include <meniscus/core/mpi.hpp>

#include <doctest/doctest.h>

using namespace meniscus;

namespace {

int communicators = 0;
/// Sent less received, of those with the tag of a notice.
int notices = 0;
constexpr int notice_tag = 1;

double count_ranks(Processes& processes) {
  double one[] = {1};
  processes.reduce(one, Processes::Reduction::sum);
  return one[0];
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int MPI_Comm_dup(MPI_Comm given, MPI_Comm* copy) {
  ++communicators;
  return PMPI_Comm_dup(given, copy);
}

extern "C" int MPI_Comm_split_type(MPI_Comm given, int kind, int key, MPI_Info info,
                                   MPI_Comm* part) {
  ++communicators;
  return PMPI_Comm_split_type(given, kind, key, info, part);
}

extern "C" int MPI_Comm_free(MPI_Comm* communicator) {
  --communicators;
  return PMPI_Comm_free(communicator);
}

extern "C" int MPI_Isend(const void* data, int count, MPI_Datatype type, int peer, int tag,
                         MPI_Comm communicator, MPI_Request* request) {
  notices += tag == notice_tag ? 1 : 0;
  return PMPI_Isend(data, count, type, peer, tag, communicator, request);
}

extern "C" int MPI_Recv(void* data, int count, MPI_Datatype type, int peer, int tag,
                        MPI_Comm communicator, MPI_Status* status) {
  notices -= tag == notice_tag ? 1 : 0;
  return PMPI_Recv(data, count, type, peer, tag, communicator, status);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

TEST_CASE("a sweep holds few communicators at a time, be they the world's or the program's own") {
  for (int turn = 0; turn < 60; ++turn) {
    const auto processes = mpi_processes();
    REQUIRE(count_ranks(*processes) == processes->size());
    MPI_Comm own = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &own);
    REQUIRE(count_ranks(*mpi_processes(own)) == processes->size());
    MPI_Comm_free(&own);
  }
  CHECK(communicators < 12);
}

TEST_CASE("a sweep goes on after a case that has failed on one rank") {
  for (int turn = 0; turn < 4; ++turn) {
    const auto processes = mpi_processes();
    if (turn % 2 == 1) {
      CHECK(count_ranks(*processes) == processes->size());
    } else if (processes->rank() == 1) {
      processes->fail("no disk");
    } else {
      CHECK_THROWS_WITH_AS(count_ranks(*processes), "no disk (on rank 1)", SimulationError);
    }
  }
}

// It ends MPI, so it comes last.
TEST_CASE("a rank that ends between two cases is missed, and no notice stays unread") {
  const auto kept = mpi_processes();
  if (kept->rank() != 1) {
    CHECK_THROWS_WITH_AS(mpi_processes(), doctest::Contains("rank 1 has left"), SimulationError);
  }
  MPI_Finalize();
  CHECK(notices == 0);
  CHECK_THROWS_AS(count_ranks(*kept), SimulationError);
  CHECK_THROWS_WITH_AS(mpi_processes(), doctest::Contains("finalised"), InvalidInput);
}
