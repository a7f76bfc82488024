#pragma once

// The flags and outputs that every driver has.

#include "command_line.hpp"

#include <meniscus/grid/grid.hpp>
#include <meniscus/io/io.hpp>
#include <meniscus/io/restartable.hpp>

#include <cstddef>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace examples {

struct Case {
  /// The default output folder is `out/name`.
  std::string name;
  /// The first lines of `--help`.
  std::string about;
  int n = 64;
  /// Left out if it depends on other flags; `Outputs` then gives it.
  std::optional<double> t_end{};
  /// Intervals between frames of the fields, in a run of the case's own length.
  int frames = 50;
};

struct Outputs {
  /// The case's own end time, which `--t-end` overrides.
  std::optional<double> t_end{};
  meniscus::HistoryOptions history{};
  std::vector<meniscus::ReferenceCurve> references{};
};

/// A level that a column should reach.
inline meniscus::ReferenceCurve level(std::string column, std::string label, double value) {
  return {std::move(column), std::move(label), [=](double /*time*/) { return value; }};
}

class Driver : public CommandLine {
public:
  explicit Driver(Case problem);

  /// These add `--interface` and `--poisson`.
  void offer_interface();
  void offer_poisson();

  /// Other defaults for `--n` and `--interface`, for a case that the other flags have chosen.
  void prefer(int n, const std::string& interface);

  int n() const { return case_.n; }
  std::filesystem::path out() const { return out_; }
  const std::string& interface() const { return interface_; }
  const std::string& poisson() const { return poisson_; }

  /// For a grid's options: those that mpirun has started, or none.
  static std::shared_ptr<meniscus::Processes> processes();

  /// Restarts if asked to, runs to the end that the flags set, and writes all outputs.
  template <meniscus::Restartable S, meniscus::Observer<S>... Observers>
  meniscus::RunStatus run(S& simulation, Outputs outputs = {}, Observers&&... observers) const {
    const double own_end = outputs.t_end ? *outputs.t_end : case_.t_end.value();
    const meniscus::Schedule frames = frame_times(own_end);
    const meniscus::Until last = end(own_end);
    start(meniscus::detail::SimulationState(simulation));
    const auto watch = [&](auto&&... pictures) {
      // The idle callback keeps the frames' times, so that --no-fields changes no result.
      return meniscus::run(simulation, last,
                           meniscus::History(out() / "history.csv", std::move(outputs.history)),
                           pictures..., meniscus::Callback(frames, [] {}), observers..., saver(),
                           meniscus::Progress{});
    };
    const meniscus::RunStatus status = no_fields_
                                           ? watch()
                                           : watch(meniscus::VtkSeries(out() / "fields", frames),
                                                   report(frames, std::move(outputs.references)));
    if (simulation.grid().communicator().rank() == 0) {
      write_summary(meniscus::cell_count(simulation.grid()), status, simulation.stage_times());
    }
    return status;
  }

private:
  meniscus::Until end(double own_end) const;
  meniscus::Schedule frame_times(double own_end) const;
  void start(const meniscus::detail::SimulationState& state) const;
  meniscus::detail::Saver saver() const;
  meniscus::Report report(const meniscus::Schedule& frames,
                          std::vector<meniscus::ReferenceCurve> references) const;
  void write_summary(std::ptrdiff_t cells, const meniscus::RunStatus& status,
                     std::span<const meniscus::StageTime> stages) const;

  Case case_;
  std::string out_;
  double t_end_;
  int steps_ = 0;
  int checkpoint_every_ = 0;
  std::string restart_;
  double wall_time_ = 0;
  bool no_fields_ = false;
  std::string interface_ = "vof";
  std::string poisson_ = "multigrid";
};

} // namespace examples
