// The report, as headless Chromium sees it.

#include <meniscus/grid/axisymmetric_grid.hpp>
#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>
#include <meniscus/io/report.hpp>
#include <meniscus/io/run.hpp>

#include <doctest/doctest.h>

#include <unistd.h>

#include <cstdlib>

using namespace meniscus;
namespace fs = std::filesystem;

namespace {

const std::string hostile = "=</script><b id=\"bold\">\"é\",\n&amp;\\";

/// Gas that fills the box from x = 0 on, at unit speed.
template <class Grid> struct Filling {
  Grid box;
  std::int64_t step = 0;
  std::vector<StageTime> stages{{"filling", 2}};

  const Grid& grid() const { return box; }
  double time() const { return static_cast<double>(step) / 256; }
  std::int64_t steps() const { return step; }
  std::span<const StageTime> stage_times() const { return stages; }
  StepLimit step_limit() const { return {1.0 / 256, "fixed"}; }
  void advance(double /*dt*/) { ++step; }
  void visit_diagnostics(auto&& visit) const { visit(Diagnostic{hostile, time()}); }

  void visit_fields(auto&& visit) const {
    CellField<Grid> fraction(box);
    sample(box, fraction, [&](const auto& x) { return x[0] < time() ? 1.0 : 0.0; });
    visit("fraction", fraction);
    visit(hostile, FaceField<Grid>(box, 1));
  }
};

std::string read(const fs::path& path) {
  std::ifstream file(path);
  return {std::istreambuf_iterator<char>(file), {}};
}

struct Folder {
  fs::path path = fs::temp_directory_path() / ("meniscus report é " + std::to_string(getpid()));
  ~Folder() { fs::remove_all(path); }
};

/// Opens the report with one more script, and returns the value of its expression.
std::string ask_browser(const fs::path& report, const std::string& expression) {
  const fs::path folder = report.parent_path();
  std::ofstream(folder / "probe.html") << read(report) << R"(<script>
const moveTo = frame => { $("slider").value = frame; $("slider").dispatchEvent(new Event("input")); };
const isGas = share => $("picture").getContext("2d").getImageData(
  share * ($("picture").width - 170), $("picture").height - 28, 1, 1).data[0] > 128;
const painted = () => {
  const pixels = $("surface").getContext("2d").getImageData(0, 0, 720, 560).data;
  return pixels.filter((red, k) => k % 4 == 0 && pixels[k + 2] - red > 60).length;
};
const drag = (movementX, movementY) =>
  $("surface").dispatchEvent(new PointerEvent("pointermove", {buttons: 1, movementX, movementY}));
document.body.textContent = "ANSWER " + ()"
                                       << expression << R"() + " END";</script>)";
  const std::string command =
      std::string("cd '") + folder.string() + "' && chromium --headless --disable-gpu " +
      "--disable-quic --no-first-run --disable-background-networking --disable-component-update " +
      "--disable-sync --user-data-dir=profile --dump-dom probe.html" +
      (geteuid() == 0 ? " --no-sandbox" : "") + " >answer 2>errors";
  REQUIRE(std::system(command.c_str()) == 0); // NOLINT(concurrency-mt-unsafe,cert-env33-c)
  const std::string page = read(folder / "answer");
  const std::size_t start = page.find("ANSWER ") + 7;
  return page.substr(start, page.find(" END") - start);
}

} // namespace

TEST_CASE("the slider moves the picture, and labels stay text") {
  const Folder folder;
  const fs::path path = folder.path / "report.html";
  Filling<UniformGrid<3>> flow{UniformGrid<3>({.cells = {400, 300, 2}, .size = {1, 1, 1}})};
  run(flow, until(1),
      Report(path, every(0.25),
             {.title = hostile, .references = {{hostile, hostile, [](double t) { return t; }}}}));
  CHECK(read(path).find("http") == std::string::npos);
  CHECK(ask_browser(path, R"([
    $("slider").max, (moveTo(1), $("time").textContent), isGas(0.2), isGas(0.3),
    (moveTo(3), $("time").textContent), isGas(0.7), isGas(0.8), $("bold") === null,
    $("title").textContent == '=<\/script><b id="bold">"é",\n&amp;\\',
    $("field").options[1].value == $("title").textContent,
    document.querySelector("#plots figcaption").firstChild.data == $("title").textContent,
    document.querySelectorAll("#plots figure").length, document.querySelectorAll("[stroke-width]").length,
    $("facts").textContent.includes("UniformGrid<3"), $("stages").textContent])") ==
        "4,t = 0.25,true,false,t = 0.75,true,false,true,true,true,true,1,2,true,filling2 s");
}

TEST_CASE("the interface is shown in 3D, and turns with the mouse") {
  const Folder folder;
  const fs::path path = folder.path / "report.html";
  // Its voxels are two cells wide, but for the last along z.
  Filling<UniformGrid<3>> flow{UniformGrid<3>({.cells = {80, 64, 63}, .size = {1, 1, 1}})};
  run(flow, until(0.25), Report(path, at_times({0.25})));
  // The plane is seen on its edge, and then from the front, where it fills a third of 560 squared.
  CHECK(ask_browser(path, R"([
    surface.quads.length, surface.quads.flat().every(p => Math.abs(p[0] - 0.25) < 1e-9),
    (drag(60, -35), painted() < 1500), (drag(157, 0), Math.round(560 * 560 / painted()))])") ==
        "1024,true,true,3");
}

TEST_CASE("a second run keeps the earlier frames once, and long runs are thinned") {
  const Folder folder;
  const fs::path path = folder.path / "report.html";
  using Rings = AxisymmetricGrid<>;
  Filling<Rings> flow{Rings({.spacing = {graded_cells(30, 1, 5), equal_cells(4, 1)}})};
  const auto frames = [&] {
    std::string text = read(path);
    int count = 0;
    for (std::size_t at = 0; (at = text.find("\nframe(", at + 1)) != std::string::npos;) {
      ++count;
    }
    return count;
  };
  run(flow, until(0.75), Report(path, every(0.125)));
  flow.step = 128;
  run(flow, until(1), Report(path, every(0.125)));
  CHECK(frames() == 9);
  CHECK(ask_browser(path, "(moveTo(4), [isGas(0.22), isGas(0.28), isGas(0.72), isGas(0.78), "
                          "surface.quads.length, painted() > 1e4, surface.quads.flat().every("
                          "p => Math.abs(Math.hypot(p[0], p[2]) - 0.5) < 0.03)])") ==
        "false,true,true,false,144,true,true");
  flow.step = 0;
  run(flow, until(1), Report(path, every_steps(1)));
  CHECK(frames() == 65);
}
