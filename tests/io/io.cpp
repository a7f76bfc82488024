#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/io/io.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <random>

#include <sys/resource.h>

using namespace meniscus;
namespace fs = std::filesystem;

namespace {

template <int D> UniformGrid<D> toy_box() {
  return UniformGrid<D>({.cells = per_axis<D>([](int axis) { return 2 + axis; }),
                         .size = per_axis<D>([](int axis) { return 2.0 + axis; })});
}

/// A simulation in which only time passes. Its fields hold their own coordinates.
template <int D = 1> struct Toy {
  double longest = 0.03;
  std::int64_t failing_step = -1;
  std::function<std::vector<int>(std::int64_t)> regions = [](std::int64_t /*step*/) {
    return std::vector<int>{};
  };
  UniformGrid<D> box = toy_box<D>();
  std::vector<double> taken{};
  double now = 0;

  const UniformGrid<D>& grid() const { return box; }
  double time() const { return now; }
  std::int64_t steps() const { return std::ssize(taken); }
  std::span<const StageTime> stage_times() const { return {}; }
  StepLimit step_limit() const { return {longest, "toy"}; }

  void advance(double dt) {
    if (steps() + 1 == failing_step) {
      throw SimulationError("the toy broke");
    }
    taken.push_back(dt);
    now += dt;
  }

  void visit_diagnostics(const auto& visit) const {
    for (const int region : regions(steps())) {
      visit(Diagnostic{"mass", 10.0 * region + static_cast<double>(steps()), region});
    }
  }

  void visit_fields(const auto& visit) const {
    Field<double, D> code(box);
    StaggeredField<double, D> place(box);
    sample(box, code, [](Point<D> x) { return x[0] + 10 * x[D - 1]; });
    sample(box, place, [](Point<D> x) { return x; });
    visit("a<\"&", code);
    visit("place", place);
  }
};

struct Folder {
  fs::path path =
      fs::temp_directory_path() / ("meniscus é " + std::to_string(std::random_device{}()));
  ~Folder() { fs::remove_all(path); }
  fs::path operator/(const char* name) const { return path / name; }
};

std::string text_of(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

int occurrences(const std::string& text, std::string_view part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) {
    ++count;
  }
  return count;
}

/// The base64 text from `at` to its end, where `at` is left.
std::string decoded(const std::string& text, std::size_t& at, std::size_t most = SIZE_MAX) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string bytes;
  unsigned bits = 0;
  for (int held = 0; bytes.size() < most && digits.find(text.at(at)) < 64; ++at) {
    bits = bits << 6U | static_cast<unsigned>(digits.find(text[at]));
    held += 6;
    if (held >= 8) {
      held -= 8;
      bytes += static_cast<char>(bits >> held);
    }
  }
  at = text.find_first_not_of('=', at);
  return bytes;
}

template <class T> std::vector<T> numbers_in(std::string_view bytes) {
  std::vector<T> values(bytes.size() / sizeof(T));
  std::memcpy(values.data(), bytes.data(), bytes.size());
  return values;
}

std::size_t start_of_array(const std::string& text, const std::string& name) {
  return text.find('\n', text.find("Name=\"" + name + '"')) + 1;
}

template <class T = double>
std::vector<T> vtk_array(const std::string& text, const std::string& name) {
  std::size_t at = start_of_array(text, name);
  const std::string bytes = decoded(text, at);
  REQUIRE(numbers_in<std::uint64_t>(bytes.substr(0, 8))[0] + 8 == bytes.size());
  return numbers_in<T>(bytes.substr(8));
}

std::vector<double> times_seen(const Schedule& schedule, Until end) {
  Toy toy{.longest = 0.25};
  std::vector<double> times;
  run(toy, end, Callback{schedule, [&](const auto& seen) { times.push_back(seen.time()); }});
  return times;
}

} // namespace

TEST_CASE("output times and the end are hit exactly, with no sliver step") {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> exponent(-1, 1);
  for (int trial = 0; trial < 200; ++trial) {
    const double interval = std::pow(10, 7 * exponent(random));
    Toy toy{.longest = interval * std::pow(10, exponent(random))};
    int seen = 0;
    run(toy, until(17 * interval),
        Callback{every(interval), [&] { REQUIRE(toy.time() == seen++ * interval); }});
    CHECK(seen == 18);
    const auto [shortest, longest] = std::minmax_element(toy.taken.begin(), toy.taken.end());
    CHECK(*longest <= toy.longest);
    CHECK(*longest - *shortest < 1e-12 * interval);
    CHECK(toy.steps() == 17 * std::ceil(interval / toy.longest));
  }
}

TEST_CASE("round-off adds no step") {
  Toy toy{.longest = 0.1};
  int seen = 0;
  run(toy, until(3), Callback{every(0.1), [&] { ++seen; }},
      Callback{every(0.3), [&] { seen += 100; }});
  CHECK(toy.steps() == 30);
  CHECK(toy.time() == 3);
  CHECK(seen == 1131);

  Toy slow{.longest = 1e-5};
  CHECK(run(slow, until(1)).step == 100000);
}

TEST_CASE("each schedule picks its moments") {
  using Times = std::vector<double>;
  CHECK(times_seen(every(0.75), until(2)) == Times{0, 0.75, 1.5, 2});
  CHECK(times_seen(every_steps(3), until_step(7)) == Times{0, 0.75, 1.5, 1.75});
  CHECK(times_seen(at_times({0.9, 0.1, 0.1, 5}), until(2)) == Times{0.1, 0.9});
  CHECK(times_seen(at_times({0, 2}), until(2)) == Times{0, 2});
  CHECK(times_seen(when([](double time, std::int64_t /*step*/) { return time > 0.6; }), until(1)) ==
        Times{0, 0.75, 1});
  CHECK(times_seen({}, until(0)) == Times{0});
  CHECK(times_seen({}, until(1).or_step(2)).back() == 0.5);
  CHECK(times_seen({}, until(1).or_step(9)).back() == 1);
}

TEST_CASE("a plain function sees every step") {
  Toy toy;
  int seen = 0;
  run(toy, until_step(4), [&](const Toy<>& same) { CHECK(same.steps() == seen++); });
  CHECK(seen == 5);
}

TEST_CASE("bad ends, schedules and steps are refused") {
  Toy toy;
  run(toy, until(1));
  CHECK_THROWS_AS(run(toy, until(0.5)), InvalidInput);
  CHECK_THROWS_AS(run(toy, until_step(1)), InvalidInput);
  CHECK_THROWS_AS(until(std::nan("")), InvalidInput);
  CHECK_THROWS_AS(every(0), InvalidInput);
  CHECK_THROWS_AS(every_steps(0), InvalidInput);
  CHECK_THROWS_AS(at_times({-1}), InvalidInput);
  CHECK_THROWS_AS(VtkSeries("out/", every(1)), InvalidInput);
  for (const double longest : {0.0, -1.0, 1e-20, 1e-320, std::nan("")}) {
    toy.longest = longest;
    CHECK_THROWS_AS(run(toy, until(2)), SimulationError);
  }
  toy.longest = std::numeric_limits<double>::infinity();
  CHECK_THROWS_AS(run(toy, until_step(99)), InvalidInput);
  CHECK(run(toy, until(2)).steps_taken == 1);
}

TEST_CASE("a history stays rectangular as regions come and go, and across runs") {
  const Folder folder;
  Toy toy{.longest = 1, .regions = [](std::int64_t step) {
            return std::vector<std::vector<int>>{{0}, {0}, {1, 0}, {}, {2}}.at(step);
          }};
  History history{folder / "deep/history.csv", {.columns = {{"a,\"b\"\n", [] { return 0.1; }}}}};
  run(toy, until_step(2), history);
  run(toy, until_step(4), history);
  CHECK(text_of(folder / "deep/history.csv") == "t,mass_0,\"a,\"\"b\"\"\n\",mass_1,mass_2\n"
                                                "0,0,0.10000000000000001,,\n"
                                                "1,1,0.10000000000000001,,\n"
                                                "2,2,0.10000000000000001,12,\n"
                                                "3,,0.10000000000000001,,\n"
                                                "4,,0.10000000000000001,,24\n");
}

TEST_CASE("a user's columns may replace the default ones, but not repeat them") {
  const Folder folder;
  Toy toy{.longest = 1, .regions = [](std::int64_t /*step*/) { return std::vector{0}; }};
  const Column mine = [](HistoryRow& row) { row.add("mass", 5, 0); };
  run(toy, until(3),
      History{folder / "h.csv",
              {.schedule = every_steps(2), .columns = {mine}, .diagnostics = false}});
  CHECK_THROWS_AS(run(toy, until(4), History{folder / "h.csv", {.columns = {mine}}}), InvalidInput);
  CHECK(text_of(folder / "h.csv") == "t,mass_0\n0,5\n2,5\n3,5\n");
}

TEST_CASE("a label is never a formula, and a restart finds its column") {
  const Folder folder;
  Toy toy{.longest = 1};
  const Column labels = [](HistoryRow& row) {
    for (const char* label : {"=1+1", "@SUM(1,1)", "'=1+1", " -x", "+x", "'a", "a-b"}) {
      row.add(label, 1);
    }
  };
  run(toy, until(1), History{folder / "h.csv", {.columns = {labels}}});
  run(toy, until(2), History{folder / "h.csv", {.columns = {labels}}});
  CHECK(text_of(folder / "h.csv") == "t,'=1+1,\"'@SUM(1,1)\",''=1+1,' -x,'+x,'a,a-b\n"
                                     "0,1,1,1,1,1,1,1\n1,1,1,1,1,1,1,1\n2,1,1,1,1,1,1,1\n");

  // Earlier releases wrote the labels bare.
  std::ofstream(folder / "old.csv") << "t,=1+1\n0,5\n";
  run(toy, until(2), History{folder / "old.csv", {.columns = {{"=1+1", [] { return 6; }}}}});
  CHECK(text_of(folder / "old.csv") == "t,'=1+1\n0,5\n2,6\n");
}

TEST_CASE("a failing run keeps what it wrote") {
  const Folder folder;
  Toy toy{.longest = 1, .failing_step = 3};
  CHECK_THROWS_WITH(
      run(toy, until(9), History{folder / "h.csv"}, VtkSeries{folder / "f&g", every(1)}),
      "the toy broke");
  CHECK(text_of(folder / "h.csv") == "t\n0\n1\n2\n");
  const std::string list = text_of(folder / "f&g.pvd");
  CHECK(occurrences(list, "<DataSet") == 3);
  CHECK(list.ends_with("\"2\" file=\"f&#38;g/f&#38;g_000002.vtr\"/>\n</Collection>\n</VTKFile>\n"));
  CHECK(fs::exists(folder / "f&g/f&g_000002.vtr"));
}

TEST_CASE("a path that cannot be written stops the run before its first step") {
  const Folder folder;
  Toy toy;
  run(toy, until(0), History{folder / "file"});
  CHECK_THROWS_AS(run(toy, until(1), History{folder / "file/h.csv"}), OutputError);
  CHECK_THROWS_AS(run(toy, until(1), VtkSeries{folder / "file", every(1)}), OutputError);
  CHECK(toy.steps() == 0);
}

TEST_CASE("running out of room is an error that leaves whole files") {
  const Folder folder;
  Toy toy{.longest = 1};
  History history{folder / "h.csv"};
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{.rlim_cur = 100, .rlim_max = before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  int errors = 0;
  for (const auto& write : std::vector<std::function<void()>>{
           [&] { run(toy, until(99), history); }, [&] { write_vtk(folder / "h.csv", toy); }}) {
    try {
      write();
    } catch (const OutputError&) {
      ++errors;
    }
  }
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  CHECK(errors == 2);
  CHECK(text_of(folder / "h.csv").starts_with("t\n0\n"));
  history.finish();
  CHECK(occurrences(text_of(folder / "h.csv"), "\n") == toy.steps() + 2);
}

TEST_CASE_TEMPLATE("a VTK file has each value in its cell", Dimension, Axis<1>, Axis<2>, Axis<3>) {
  constexpr int D = Dimension::value;
  const Folder folder;
  const Toy<D> toy;
  write_vtk(folder / "frame.vtr", toy, {.compression = no_compression});
  const std::string text = text_of(folder / "frame.vtr");
  const std::vector<double> code = vtk_array(text, "a&#60;&#34;&#38;");
  const std::vector<double> place = vtk_array(text, "place");
  REQUIRE(std::ssize(code) == cell_count(toy.grid()));
  REQUIRE(place.size() == 3 * code.size());
  for (int cell = 0; cell < std::ssize(code); ++cell) {
    const int index[] = {cell % 2, cell / 2 % 3, cell / 6};
    CHECK(code[cell] == index[0] + 10 * index[D - 1] + 5.5);
    for (int axis = 0; axis < 3; ++axis) {
      CHECK(place[3 * cell + axis] == (axis < D ? index[axis] + 0.5 : 0));
    }
  }
  CHECK(vtk_array(text, "x") == std::vector<double>{0, 1, 2});
  CHECK(vtk_array(text, "z").size() == (D == 3 ? 5 : 1));
}

TEST_CASE("a VTK file holds the chosen fields, in the chosen precision") {
  const Folder folder;
  const Toy<2> toy;
  write_vtk(folder / "frame.vtr", toy,
            {.fields = {"place"}, .single_precision = true, .compression = no_compression});
  const std::string text = text_of(folder / "frame.vtr");
  CHECK(occurrences(text, "<DataArray") == 4);
  CHECK(occurrences(text, R"(type="Float32" Name="place")") == 1);
  CHECK(vtk_array<float>(text, "place")[16] == 2.5F);
  CHECK(vtk_array(text, "x") == std::vector<double>{0, 1, 2});
  CHECK_THROWS_WITH_AS(
      write_vtk(folder / "frame.vtr", toy, {.fields = {"plaice"}}),
      R"(the field "plaice" is asked for; the simulation has only "a<"&", "place")", InvalidInput);
  CHECK(text_of(folder / "frame.vtr") == text);
  CHECK(!fs::exists(folder / "frame.vtr.part"));
}

#ifdef MENISCUS_WITH_ZLIB
TEST_CASE("with zlib a VTK file is compressed block by block, and loses nothing") {
  const Folder folder;
  const Toy<2> toy{.box = UniformGrid<2>({.cells = {256, 200}, .size = {256, 200}})};
  write_vtk(folder / "plain.vtr", toy, {.compression = no_compression});
  write_vtk(folder / "packed.vtr", toy);
  const std::string plain = text_of(folder / "plain.vtr");
  const std::string packed = text_of(folder / "packed.vtr");
  CHECK(packed.size() < plain.size() / 4);
  std::size_t at = start_of_array(packed, "place");
  const auto header = numbers_in<std::uint64_t>(decoded(packed, at, 5 * sizeof(std::uint64_t)));
  REQUIRE(header[0] == 2);
  const std::string blocks = decoded(packed, at);
  REQUIRE(blocks.size() == header[3] + header[4]);
  std::string bytes(header[1] + header[2], 0);
  for (const std::size_t block : {0, 1}) {
    uLongf size = header[1 + block];
    CHECK(uncompress(reinterpret_cast<Bytef*>(&bytes[block * header[1]]), &size,
                     reinterpret_cast<const Bytef*>(&blocks[block * header[3]]),
                     header[3 + block]) == Z_OK);
  }
  CHECK(numbers_in<double>(bytes) == vtk_array(plain, "place"));
}
#endif

TEST_CASE("progress is plain lines, or a bar that is redrawn") {
  std::ostringstream lines;
  std::ostringstream bar;
  Toy toy{.longest = 0.25};
  run(toy, until(1), Progress{{.stream = &lines, .seconds = 0}},
      Progress{{.stream = &bar, .bar = true, .seconds = 0}});
  CHECK(occurrences(lines.str(), "\n") == 4);
  CHECK(occurrences(lines.str(), " left  t 0.5  step 2  dt 0.25 (toy)\n75%") == 1);
  CHECK(lines.str().find_first_of("\r\033") == std::string::npos);
  CHECK(occurrences(bar.str(), "[########--------] 50%") == 1);
  CHECK(occurrences(bar.str(), "\n") == 1);
  CHECK(detail::clock_time(3725) == "1:02:05");
}

TEST_CASE("the locale changes no output") {
  struct DecimalComma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    std::string do_grouping() const override { return "\1"; }
  };
  const auto outputs = [] {
    const Folder folder;
    Toy toy;
    run(toy, until(1), History{folder / "h.csv"}, VtkSeries{folder / "f", every(0.5)});
    return text_of(folder / "h.csv") + text_of(folder / "f.pvd") +
           text_of(folder / "f/f_000001.vtr");
  };
  const std::string plain = outputs();
  const std::locale before = std::locale::global({std::locale::classic(), new DecimalComma});
  CHECK(outputs() == plain);
  std::locale::global(before);
}
