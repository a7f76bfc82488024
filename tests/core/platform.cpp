// What a system without POSIX gets, and a standard library without from_chars.

#define MENISCUS_NO_POSIX

#include <meniscus/core/detail/memory.hpp>
#include <meniscus/io/detail/signal_watch.hpp>

#include <doctest/doctest.h>

#include <filesystem>
#include <random>

using namespace meniscus::detail;
namespace fs = std::filesystem;

namespace {

struct Folder {
  fs::path path = fs::temp_directory_path() / message("meniscus ", std::random_device{}());
  ~Folder() { fs::remove_all(path); }

  void put(const fs::path& name, const char* text) const {
    fs::create_directories((path / name).parent_path());
    std::ofstream(path / name) << text;
  }
};

} // namespace

TEST_CASE("numbers are read to the last bit, and no further than they go") {
  double value = 0;
  CHECK(read_number("0.10000000000000001,2", value) == 19);
  CHECK(value == 0.1);
  CHECK(read_number("-2.5e-07\" file", value) == 8);
  CHECK(read_number("-2.5e-07", value) == 8);
  for (const char* text : {"", "t,1", "+1", " 1", "1e999"}) {
    CHECK(read_number(text, value) == 0);
  }
  CHECK(value == -2.5e-7);
}

TEST_CASE("a signal leaves a note, and its old handler comes back") {
  const auto before = std::signal(SIGTERM, SIG_IGN);
  {
    const SignalWatch watch(true);
    CHECK(!watch.has_caught());
    std::raise(SIGTERM);
    CHECK(watch.has_caught());
  }
  CHECK(bool(std::signal(SIGTERM, before) == SIG_IGN));
}

TEST_CASE_FIXTURE(Folder, "a file that cannot be made is an error") {
  CHECK(reserve_file((path / "draft").string(), 100) == ENOENT);
  put("other", "");
  CHECK(reserve_file((path / "draft").string(), 100) == 0);
  CHECK(fs::exists(path / "draft"));
}

TEST_CASE_FIXTURE(Folder, "the limit on memory is the least of all control groups above ours") {
  CHECK(std::isinf(cgroup_memory_limit(path.string())));
  put("proc/self/cgroup", "0::/slurm/job/step\n");
  put("sys/fs/cgroup/slurm/job/step/memory.max", "max\n");
  put("sys/fs/cgroup/slurm/job/memory.max", "3000\n");
  put("sys/fs/cgroup/slurm/memory.max", "5000\n");
  CHECK(cgroup_memory_limit(path.string()) == 3000);

  // A container sees its own group as the root.
  put("sys/fs/cgroup/memory.max", "2500\n");
  CHECK(cgroup_memory_limit(path.string()) == 2500);

  put("proc/self/cgroup", "5:cpu:/memory\n4:hugetlb,memory:/job/task\n");
  put("sys/fs/cgroup/memory/memory/memory.limit_in_bytes", "1\n");
  put("sys/fs/cgroup/memory/job/task/memory.limit_in_bytes", "9223372036854771712\n");
  put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "4000\n");
  CHECK(cgroup_memory_limit(path.string()) == 4000);
}
