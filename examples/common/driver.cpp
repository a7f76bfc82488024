#include "driver.hpp"

#include <meniscus/io/checkpoint.hpp>
#ifdef MENISCUS_WITH_MPI
#include <meniscus/core/mpi.hpp>
#endif

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <limits>
#include <sstream>

namespace examples {

constexpr const char* selecting_flags[] = {"--interface", "--poisson", "--scheme", "--momentum"};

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
  integer("--checkpoint-every", checkpoint_every_, 1, 2000000000,
          "Write checkpoint.h5 every so many steps, at the end, and on SIGUSR1, SIGTERM or SIGINT");
  describe_default("--checkpoint-every", "never");
  positive("--wall-time", wall_time_, "Stop, with a checkpoint, within so many seconds");
  describe_default("--wall-time", "no limit");
  text("--restart", restart_, "Go on from this checkpoint");
  text("--fields", fields_, "The fields that the VTK files hold, with commas between them");
  describe_default("--fields", "all");
  flag("--single-precision", single_precision_, "Round the fields in the VTK files to 32 bits");
  if (!case_.t_end) {
    describe_default("--t-end", "set by the case");
  }
}

Driver::~Driver() = default;

void Driver::offer_interface() {
  choice("--interface", interface_, {"vof", "level-set", "front"},
         "How the interface is represented");
}

void Driver::offer_poisson() {
  choice("--poisson", poisson_, {"multigrid", "fft", "method3"}, "How the pressure is solved for");
}

void Driver::prefer(int n, const std::string& interface) {
  case_.n = given("--n") ? case_.n : n;
  interface_ = given("--interface") ? interface_ : interface;
  describe_default("--interface", interface_);
}

std::shared_ptr<meniscus::Processes> Driver::processes() {
  // Starting MPI takes a third of a second, so a program that mpirun has not started does without.
  if (meniscus::detail::started_by_mpi_launcher()) {
#ifdef MENISCUS_WITH_MPI
    return meniscus::mpi_processes();
#else
    throw meniscus::InvalidInput(
        "this driver was started by mpirun, but built without MPI; build it with tests/run");
#endif
  }
  return nullptr;
}

meniscus::Until Driver::end(double own_end) const {
  meniscus::Until last =
      given("--steps") && !given("--t-end") ? meniscus::Until{} : meniscus::until(t_end(own_end));
  last = given("--steps") ? last.or_step(steps_) : last;
  last = given("--wall-time") ? last.or_wall_time(wall_time_) : last;
  return given("--checkpoint-every") || given("--wall-time") ? last.or_signal() : last;
}

meniscus::Schedule Driver::frame_times(double own_end) const {
  const double length = given("--t-end") && t_end_ > 0 ? t_end_ : own_end;
  // A shortened run gets fewer frames, lest they shorten its steps.
  const double share = given("--frames") ? 1 : std::min(length / own_end, 1.0);
  return meniscus::every(length / std::max(std::round(share * case_.frames), 1.0));
}

void Driver::start(const meniscus::detail::SimulationState& state) const {
  if (given("--restart")) {
    meniscus::detail::load_state(restart_, state, case_.name);
  }
  if (state.blocks.rank() == 0) {
    meniscus::detail::make_folder(out());
    // What an earlier run left must not pass for this one's.
    std::filesystem::remove(out() / "summary.json");
    for (const char* name : {"fields.pvd", "fields_front.pvd", "report.html"}) {
      if (!given("--restart")) {
        std::filesystem::remove(out() / name);
      }
    }
  }
}

meniscus::detail::Saver Driver::saver() const {
  return meniscus::Checkpoints(out() / "checkpoint.h5",
                               checkpoint_every_ > 0 ? meniscus::every_steps(checkpoint_every_)
                                                     : meniscus::at_times({}),
                               case_.name);
}

meniscus::VtkSeries Driver::series(const meniscus::Schedule& frames) const {
  meniscus::VtkOptions options{.single_precision = single_precision_};
  std::istringstream names(fields_);
  for (std::string name; std::getline(names, name, ',');) {
    options.fields.push_back(name);
  }
  return {out() / "fields", frames, std::move(options)};
}

meniscus::Report Driver::report(const meniscus::Schedule& frames,
                                std::vector<meniscus::ReferenceCurve> references) const {
  meniscus::ReportOptions options{.title = case_.name,
                                  .description = case_.about,
                                  .history = out() / "history.csv",
                                  .references = std::move(references)};
  for (const char* name : selecting_flags) {
    if (const std::string value = chosen(name); !value.empty()) {
      options.facts.emplace_back(name + 2, value);
    }
  }
  return {out() / "report.html", frames, std::move(options)};
}

void Driver::write_summary(const Subject& subject, const meniscus::RunStatus& status) const {
  const meniscus::detail::FieldsView view = subject.fields();
  if (view.grid.blocks->rank() > 0) {
    return;
  }
  const auto cells = std::int64_t{view.grid.cells[0]} * view.grid.cells[1] * view.grid.cells[2];
  meniscus::detail::replace_file(out() / "summary.json", [&](std::ostream& file) {
    file << "{\n  \"cells\": " << cells << ",\n  \"steps\": " << status.step
         << ",\n  \"seconds\": " << status.seconds
         << ",\n  \"t\": " << meniscus::detail::exact(status.time) << ",\n  \"stage_seconds\": {";
    const char* separator = "";
    for (const meniscus::StageTime& stage : view.stage_times) {
      file << std::exchange(separator, ",") << "\n    " << std::quoted(stage.name) << ": "
           << stage.seconds;
    }
    file << "\n  }\n}\n";
  });
  std::cout << case_.name << " ran on " << cells << " cells";
  for (const char* name : selecting_flags) {
    if (const std::string value = chosen(name); !value.empty()) {
      std::cout << ' ' << name << ' ' << value;
    }
  }
  std::cout << '\n'
            << (status.interrupted ? "Stopped early; go on with --restart. " : "")
            << "Results are in " << (out().empty() ? "." : out_) << '\n';
}

struct Driver::Recorder::Parts {
  const Subject& subject;
  meniscus::Until until;
  /// Steps end on them with --no-fields too, so that it changes no result.
  meniscus::Schedule frames;
  meniscus::History history;
  meniscus::detail::Saver saver;
  /// Even without the flags, a run that has outgrown its grid leaves a checkpoint.
  bool saves;
  meniscus::Progress progress{};
  std::optional<meniscus::VtkSeries> series{};
  std::optional<meniscus::Report> report{};
};

Driver::Recorder::Recorder(const Driver& driver, const Subject& subject, Outputs& outputs) {
  const double own_end = outputs.t_end ? *outputs.t_end : driver.case_.t_end.value();
  const meniscus::Schedule frames = driver.frame_times(own_end);
  const meniscus::Until last = driver.end(own_end);
  driver.start(subject.state());
  parts_ = std::make_unique<Parts>(
      Parts{subject, last, frames,
            meniscus::History(driver.out() / "history.csv", std::move(outputs.history)),
            driver.saver(), last.on_signal});
  if (!driver.no_fields_) {
    parts_->series.emplace(driver.series(frames));
    parts_->report.emplace(driver.report(frames, std::move(outputs.references)));
  }
}

Driver::Recorder::~Recorder() = default;

const meniscus::Until& Driver::Recorder::until() const { return parts_->until; }

void Driver::Recorder::record(const meniscus::RunStatus& status) {
  const Subject& subject = parts_->subject;
  const meniscus::detail::FieldsView fields = subject.fields();
  parts_->history.observe(subject.diagnostics(), status);
  if (parts_->series) {
    parts_->series->observe(fields, [&] { return subject.front(); }, status);
    parts_->report->observe(subject.diagnostics(), fields, subject.type(), status);
  }
  parts_->saver.observe(status);
  parts_->saves = parts_->saves || status.interrupted;
  parts_->progress.observe(*fields.grid.blocks, status);
}

double Driver::Recorder::next_time(double time) const {
  return std::min({parts_->frames.next_time(time), parts_->history.next_time(time),
                   parts_->saver.next_time(time)});
}

void Driver::Recorder::flush() {
  parts_->history.flush();
  if (parts_->report) {
    parts_->report->flush();
  }
}

bool Driver::Recorder::wants_to_save() const {
  return parts_->saves && parts_->saver.wants_to_save();
}

void Driver::Recorder::write_checkpoint() const { parts_->saver.save(parts_->subject.state()); }

void Driver::Recorder::finish() {
  // This one cannot fail, and ends the line before any message.
  parts_->progress.finish();
  flush();
}

} // namespace examples
