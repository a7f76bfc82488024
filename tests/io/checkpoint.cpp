#include "ticker.hpp"

#include <doctest/doctest.h>

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <random>
#include <thread>

using namespace ticker;
using doctest::Contains;

// All these tests run as on a file system without locks: HDF5 finds this before the C library's.
extern "C" int flock(int /*file*/, int /*operation*/) noexcept {
  errno = ENOLCK;
  return -1;
}

namespace {

struct Saved {
  Saved() {
    Ticker flow;
    run(flow, until_step(5), Checkpoints(file, every_steps(2)));
  }
  ~Saved() { fs::remove_all(folder); }

  bool is_intact() const {
    Ticker flow;
    load_checkpoint(file, flow);
    return flow.step == 5 && flow.is_whole() && !fs::exists(folder / "checkpoint.h5.part");
  }

  fs::path folder = fs::temp_directory_path() / ("meniscus é " + std::to_string(getpid()));
  fs::path file = folder / "checkpoint.h5";
};

void run_with_outputs(Ticker& flow, const fs::path& folder, const Until& end) {
  run(flow, end, Checkpoints(folder / "checkpoint.h5", every_steps(1)),
      History(folder / "history.csv"), VtkSeries(folder / "fields", every_steps(1)));
}

} // namespace

TEST_CASE_FIXTURE(
    Saved, "a damaged or foreign checkpoint is refused with the cause, and changes nothing") {
  REQUIRE(is_intact());
  const std::string good = text_of(file);
  Ticker flow;
  const auto load = [&](const std::string& bytes) {
    std::ofstream(folder / "bad.h5") << bytes;
    load_checkpoint(folder / "bad.h5", flow);
  };
  for (const std::size_t length :
       {std::size_t{0}, std::size_t{100}, good.size() / 2, good.size() - 1}) {
    CHECK_THROWS_WITH_AS(load(good.substr(0, length)), Contains("truncated"), InvalidInput);
  }
  for (std::size_t place = 300; place < good.size(); place += 997) {
    std::string altered = good;
    altered[place] ^= 4;
    CHECK_THROWS_WITH_AS(load(altered), Contains("checksum"), InvalidInput);
  }
  CHECK_THROWS_WITH_AS(load(good + "x"), Contains("checksum"), InvalidInput);
  CHECK_THROWS_WITH_AS(load(std::string(good).replace(good.find("version 4"), 9, "version 5")),
                       Contains("version 5"), InvalidInput);
  CHECK_THROWS_WITH_AS(load("t,volume\n0,1\n"), Contains("not a Meniscus checkpoint"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(load_checkpoint(folder / "none.h5", flow), Contains("No such file"),
                       InvalidInput);
  CHECK_THROWS_WITH_AS(load_checkpoint(file, flow, "other"), Contains("not of \"other\""),
                       InvalidInput);
  flow.extra = "others";
  CHECK_THROWS_WITH_AS(load(good), Contains("lacks others"), InvalidInput);
  CHECK((flow.step == 0 && flow.is_whole()));

  const auto load_on = [&](const Grid::Options& options) {
    Ticker other(options);
    load_checkpoint(file, other);
  };
  CHECK_THROWS_WITH_AS(load_on(box(15)), Contains("cells are (13, 14, 12), not (15, 14, 12)"),
                       InvalidInput);
  Grid::Options options = box();
  options.spacing[0] = graded_cells(13, 1, 2.001);
  CHECK_THROWS_WITH_AS(load_on(options), Contains("faces_x"), InvalidInput);
  options.solids.clear();
  CHECK_THROWS_WITH_AS(load_on(options), Contains("solid"), InvalidInput);
}

TEST_CASE_FIXTURE(Saved, "a NaN, a full disk or a bad folder leaves the last checkpoint") {
  Ticker flow;
  SUBCASE("NaN") {
    flow.code[flow.grid().layout().cell({3, 4, 5})] = std::nan("");
    CHECK_THROWS_WITH_AS(save_checkpoint(file, flow), Contains("code holds a NaN"),
                         SimulationError);
  }
  SUBCASE("no room") {
    rlimit limit{};
    getrlimit(RLIMIT_FSIZE, &limit);
    const rlimit tight{20000, limit.rlim_max};
    const auto handler = std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &tight);
    CHECK_THROWS_WITH_AS(save_checkpoint(file, flow), Contains("cannot write"), OutputError);
    setrlimit(RLIMIT_FSIZE, &limit);
    std::signal(SIGXFSZ, handler);
  }
  SUBCASE("no folder") {
    CHECK_THROWS_WITH_AS(save_checkpoint(file / "below.h5", flow), Contains("cannot write"),
                         OutputError);
  }
  CHECK(is_intact());
}

TEST_CASE_FIXTURE(Saved,
                  "killed at any moment, a run restarts from a whole file and loses no time") {
  const fs::path out = folder / "killed";
  Ticker flow;
  run_with_outputs(flow, out, until_step(1));
  std::mt19937 random(1);
  int drafts = 0;
  for (int kills = 0; kills < 20; ++kills) {
    const pid_t child = fork();
    if (child == 0) {
      run_with_outputs(flow, out, until_step(100000));
      _exit(0);
    }
    std::this_thread::sleep_for(std::chrono::microseconds(2000 + random() % 20000));
    // Every other kill waits for a checkpoint to be under way.
    for (int looks = 0;
         kills % 2 == 0 && looks < 1000000 && !fs::exists(out / "checkpoint.h5.part"); ++looks) {
    }
    kill(child, SIGKILL);
    waitpid(child, nullptr, 0);
    drafts += fs::remove(out / "checkpoint.h5.part") ? 1 : 0;
    load_checkpoint(out / "checkpoint.h5", flow);
    REQUIRE(flow.is_whole());
  }
  CHECK(drafts > 0);
  const Until end = until_step(flow.step + 12);
  run_with_outputs(flow, out, end);
  Ticker unbroken;
  run_with_outputs(unbroken, folder, end);
  for (const char* name : {"history.csv", "fields.pvd", "fields_front.pvd"}) {
    CHECK(text_of(out / name) == text_of(folder / name));
  }
}

TEST_CASE_FIXTURE(Saved, "a signal or the wall time ends a run with a checkpoint") {
  for (const int signal : {SIGUSR1, SIGTERM, SIGINT}) {
    Ticker flow;
    const auto before = std::signal(signal, SIG_IGN);
    const RunStatus status = run(flow, until(100).or_signal(), Checkpoints(file, at_times({})),
                                 Callback(at_times({0.5}), [&] { std::raise(signal); }));
    CHECK(bool(std::signal(signal, before) == SIG_IGN));
    CHECK((status.interrupted && status.step == 5 && is_intact()));
  }
  Ticker flow;
  const RunStatus status =
      run(flow, until(1e9).or_wall_time(0.02), Checkpoints(file, at_times({})));
  Ticker restarted;
  load_checkpoint(file, restarted);
  CHECK((status.interrupted && restarted.step == status.step));
  CHECK_THROWS_AS(until(1).or_wall_time(0), InvalidInput);
}
