#pragma once

// The flags and outputs that every driver has.

#include "command_line.hpp"

#include <meniscus/grid/grid.hpp>
#include <meniscus/io/io.hpp>
#include <meniscus/io/restartable.hpp>

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <typeinfo>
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
  ~Driver();

  /// These add `--interface` and `--poisson`.
  void offer_interface();
  void offer_poisson();

  /// Other defaults for `--n` and `--interface`, for a case that the other flags have chosen.
  void prefer(int n, const std::string& interface);

  int n() const { return case_.n; }

  /// The end time: that of `--t-end`, or else the case's own.
  double t_end(double own_end) const { return given("--t-end") ? t_end_ : own_end; }

  std::filesystem::path out() const { return out_; }
  const std::string& interface() const { return interface_; }
  const std::string& poisson() const { return poisson_; }

  /// For a grid's options: those that mpirun has started, or none.
  static std::shared_ptr<meniscus::Processes> processes();

  /// Restarts if asked to, runs to the end that the flags set, and writes all outputs.
  template <meniscus::Restartable S, meniscus::Observer<S>... Observers>
  meniscus::RunStatus run(S& simulation, Outputs outputs = {}, Observers&&... observers) const {
    const SubjectOf<S> subject(simulation);
    Recorder recorder(*this, subject, outputs);
    const meniscus::RunStatus status =
        meniscus::run(simulation, recorder.until(), recorder, observers...);
    write_summary(subject, status);
    return status;
  }

private:
  /// The simulation, whatever its type, so that the outputs are compiled once for all drivers.
  struct Subject {
    virtual const std::type_info& type() const = 0;
    virtual meniscus::detail::DiagnosticsView diagnostics() const = 0;
    virtual meniscus::detail::FieldsView fields() const = 0;
    virtual std::vector<double> front() const = 0;
    virtual meniscus::detail::SimulationState state() const = 0;

  protected:
    ~Subject() = default;
  };

  template <meniscus::Restartable S> struct SubjectOf final : Subject {
    explicit SubjectOf(S& given) : simulation(given) {}

    const std::type_info& type() const override { return typeid(S); }
    meniscus::detail::DiagnosticsView diagnostics() const override {
      return meniscus::detail::DiagnosticsView(simulation);
    }
    meniscus::detail::FieldsView fields() const override {
      return meniscus::detail::FieldsView(simulation);
    }
    std::vector<double> front() const override {
      return meniscus::detail::front_corners(simulation);
    }
    meniscus::detail::SimulationState state() const override {
      return meniscus::detail::SimulationState(simulation);
    }

    S& simulation;
  };

  /// All outputs as one observer. It restarts the simulation first, if that is asked for.
  class Recorder {
  public:
    Recorder(const Driver& driver, const Subject& subject, Outputs& outputs);
    ~Recorder();

    const meniscus::Until& until() const;

    void observe(const meniscus::Simulation auto& /*simulation*/,
                 const meniscus::RunStatus& status) {
      record(status);
    }
    double next_time(double time) const;
    void flush();
    bool wants_to_save() const;
    void save(const meniscus::Simulation auto& /*simulation*/) const { write_checkpoint(); }
    void finish();

  private:
    void record(const meniscus::RunStatus& status);
    void write_checkpoint() const;

    struct Parts;
    std::unique_ptr<Parts> parts_;
  };

  meniscus::Until end(double own_end) const;
  meniscus::Schedule frame_times(double own_end) const;
  void start(const meniscus::detail::SimulationState& state) const;
  meniscus::detail::Saver saver() const;
  meniscus::VtkSeries series(const meniscus::Schedule& frames) const;
  meniscus::Report report(const meniscus::Schedule& frames,
                          std::vector<meniscus::ReferenceCurve> references) const;
  void write_summary(const Subject& subject, const meniscus::RunStatus& status) const;

  Case case_;
  std::string out_;
  double t_end_;
  int steps_ = 0;
  int checkpoint_every_ = 0;
  std::string restart_;
  double wall_time_ = 0;
  bool no_fields_ = false;
  std::string fields_;
  bool single_precision_ = false;
  std::string interface_ = "vof";
  std::string poisson_ = "multigrid";
};

} // namespace examples
