#include "driver.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <limits>

namespace examples {

Driver::Driver(Case problem)
    : CommandLine(problem.about), case_(std::move(problem)), out_("out/" + case_.name),
      t_end_(case_.t_end.value_or(0)) {
  constexpr int most = std::numeric_limits<int>::max();
  text("--out", out_, "Output folder, made if missing");
  // The cap lets drivers multiply it for their other axes.
  integer("--n", case_.n, 1, 100'000'000, "Cells along x; the other axes keep cells square");
  number("--t-end", t_end_, "Stop at this time, in the case's unit (seconds if it has one)");
  integer("--steps", steps_, 0, most,
          "Stop at this step, or at --t-end if that is given and comes first");
  integer("--frames", case_.frames, 1, most,
          "Equal intervals between frames of the fields; steps end on them");
  flag("--no-fields", no_fields_, "Write only the CSV files and summary.json");
  describe_default("--steps", "none");
  if (!case_.t_end) {
    describe_default("--t-end", "set by the case");
  }
}

void Driver::offer_interface() {
  choice("--interface", interface_, {"vof", "level-set", "front"},
         "How the interface is represented");
}

void Driver::offer_poisson() {
  choice("--poisson", poisson_, {"multigrid", "fft", "method3"}, "How the pressure is solved for");
}

meniscus::Until Driver::end(double own_end) const {
  if (given("--t-end")) {
    return given("--steps") ? meniscus::until(t_end_).or_step(steps_) : meniscus::until(t_end_);
  }
  return given("--steps") ? meniscus::until_step(steps_) : meniscus::until(own_end);
}

meniscus::Schedule Driver::frame_times(double own_end) const {
  const double length = given("--t-end") && t_end_ > 0 ? t_end_ : own_end;
  // A shortened run gets fewer frames, lest they shorten its steps.
  const double share = given("--frames") ? 1 : std::min(length / own_end, 1.0);
  return meniscus::every(length / std::max(std::round(share * case_.frames), 1.0));
}

/// What an earlier run left must not pass for this one's.
void Driver::remove_old_outputs() const {
  meniscus::detail::make_folder(out());
  std::filesystem::remove(out() / "summary.json");
  std::filesystem::remove(out() / "fields.pvd");
  std::filesystem::remove(out() / "fields_front.pvd");
}

void Driver::write_summary(std::ptrdiff_t cells, const meniscus::RunStatus& status,
                           std::span<const meniscus::StageTime> stages) const {
  meniscus::detail::replace_file(out() / "summary.json", [&](std::ostream& file) {
    file << "{\n  \"cells\": " << cells << ",\n  \"steps\": " << status.step
         << ",\n  \"seconds\": " << status.seconds
         << ",\n  \"t\": " << meniscus::detail::exact(status.time) << ",\n  \"stage_seconds\": {";
    const char* separator = "";
    for (const meniscus::StageTime& stage : stages) {
      file << std::exchange(separator, ",") << "\n    " << std::quoted(stage.name) << ": "
           << stage.seconds;
    }
    file << "\n  }\n}\n";
  });
  std::cout << "Results are in " << (out().empty() ? "." : out_) << '\n';
}

} // namespace examples
