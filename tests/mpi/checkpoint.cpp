#include "../io/ticker.hpp"
#include "support.hpp"

#include <doctest/doctest.h>

using namespace ticker;

namespace {

/// One folder for all ranks.
struct Shared {
  Shared() {
    double number[] = {static_cast<double>(getpid())};
    everyone.communicator().maximum(number);
    folder = fs::temp_directory_path() / detail::message("meniscus é ", number[0]);
  }

  void finish() const {
    if (!everyone.communicator().any(false) && everyone.communicator().rank() == 0) {
      fs::remove_all(folder);
    }
  }

  Grid everyone{distributed(box())};
  fs::path folder;
};

} // namespace

TEST_CASE_FIXTURE(Shared, "a checkpoint goes on with any blocks") {
  Ticker first(distributed(box(), 0));
  run(first, until_step(3), Checkpoints(folder / "all.h5", every_steps(2)));
  Ticker alone;
  Ticker turned(distributed(box(), 2));
  for (Ticker* flow : {&alone, &turned}) {
    load_checkpoint(folder / "all.h5", *flow);
    CHECK((flow->step == 3 && flow->is_whole()));
  }

  // All but the last rank save on a communicator of their own, and all load that.
  const int rank = everyone.communicator().rank();
  const bool is_last = rank + 1 == everyone.communicator().size();
  MPI_Comm fewer = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, is_last ? 1 : 0, rank, &fewer);
  if (!is_last) {
    Grid::Options options = box();
    options.processes = mpi_processes(fewer);
    Ticker some(options);
    run(some, until_step(7), Checkpoints(folder / "some.h5", at_times({})));
  }
  MPI_Comm_free(&fewer);
  everyone.communicator().any(false);
  load_checkpoint(folder / "some.h5", turned);
  CHECK((turned.step == 7 && turned.is_whole()));

  CHECK_THROWS_AS(load_checkpoint(folder / "none.h5", turned), InvalidInput);
  CHECK_THROWS_AS(save_checkpoint(folder / "all.h5" / "below.h5", turned), OutputError);
  finish();
}

TEST_CASE_FIXTURE(Shared, "a signal to one rank stops all, and an error in one ends all") {
  Ticker flow(distributed(box()));
  const bool chosen = flow.grid().communicator().rank() == 1;
  const Callback signal(at_times({0.25}), [&] { chosen&& std::raise(SIGTERM); });
  CHECK(run(flow, until(9).or_signal(), Callback(signal)).step == 3);
  const auto failing = [&](const Ticker& /*flow*/) {
    if (chosen && flow.step == 5) {
      throw std::runtime_error("out of ink");
    }
  };
  CHECK_THROWS_WITH(run(flow, until(9), failing), doctest::Contains("out of ink"));
  finish();
}

// tests/outputs.py reads these with VTK.
TEST_CASE("frames" * doctest::skip()) {
  Ticker flow(distributed(box(), 0));
  run(flow, until(0.25), VtkSeries("fields", every(0.25)));
  CHECK(fs::exists("fields_front.pvd"));
}
