#pragma once

#include <meniscus/io/detail/report_page.hpp>
#include <meniscus/io/detail/report_surface.hpp>
#include <meniscus/io/history.hpp>
#include <meniscus/io/report_picture.hpp>

#include <chrono>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <typeinfo>
#include <utility>
#include <vector>

namespace meniscus {

/// A function of time that a report draws beside one column of the history.
struct ReferenceCurve {
  std::string column;
  std::string label;
  std::function<double(double)> value;
};

struct ReportOptions {
  std::string title = "Meniscus";
  std::string description{};
  /// The file of a `History` that comes earlier in the run's observers. Without it the report
  /// keeps a history of its own, in a CSV file of its own name.
  std::filesystem::path history{};
  std::vector<ReferenceCurve> references{};
  /// More rows for the table of the composition.
  std::vector<std::pair<std::string, std::string>> facts{};
  Slice slice{};
};

/// Writes one HTML file that needs nothing else: the history, frames of the fields, the composition
/// and the time of each stage. It keeps at most 80 frames, and thins them out evenly.
class Report : public Scheduled {
public:
  using Options = ReportOptions;

  [[gnu::cold]] Report(std::filesystem::path path, Schedule frames, Options options = {})
      : Scheduled(std::move(frames)), path_(std::move(path)), options_(std::move(options)) {
    if (options_.history.empty()) {
      options_.history = std::filesystem::path(path_).replace_extension(".csv");
      own_history_.emplace(options_.history);
    }
  }

  template <Simulation S> void observe(const S& simulation, const RunStatus& status) {
    observe(detail::DiagnosticsView(simulation), detail::FieldsView(simulation), typeid(S), status);
  }

  [[gnu::cold]] void observe(const detail::DiagnosticsView& diagnostics,
                             const detail::FieldsView& simulation, const std::type_info& type,
                             const RunStatus& status) {
    if (own_history_) {
      own_history_->observe(diagnostics, status);
    }
    const bool is_first = layout_.empty();
    const bool due = take_turn(status) && (offered_++ % thinning_ == 0 || status.finished);
    if (is_first || due) {
      const detail::ReportPicture picture(simulation.grid, options_.slice);
      const bool is_3d = simulation.grid.dimension == 3;
      const auto layout = [&] {
        return picture.layout() + (is_3d ? detail::ReportVoxels(simulation.grid).layout() : "");
      };
      if (is_first) {
        layout_ = layout();
        begin(type.name(), simulation.grid, status);
      }
      if (due) {
        std::string fields;
        std::string voxels;
        simulation.visit([&](const detail::FieldView& field) {
          fields += picture.entry(field);
          if (is_3d && (field.name == "fraction" || field.name == "gas_fraction")) {
            voxels = detail::ReportVoxels(simulation.grid).runs(field);
          }
        });
        if (simulation.regrids) {
          voxels = detail::message(voxels.empty() ? "null" : voxels, ",{", layout(), '}');
        }
        add_frame(status.time, detail::message('[', fields, "],", voxels));
      }
    }
    status_ = status;
    stages_.assign(simulation.stage_times.begin(), simulation.stage_times.end());
    if (due && !status.finished && Clock::now() >= next_write_) {
      write();
    }
  }

  void finish() { flush(); }

  void flush() {
    if (own_history_) {
      own_history_->flush();
    }
    write();
  }

private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::size_t most_frames = 80;
  static constexpr std::string_view frame_call = "frame(";

  static std::string readable(const char* type) {
    std::string name = detail::demangled(type);
    constexpr std::string_view prefix = "meniscus::";
    for (std::size_t place = 0; (place = name.find(prefix)) != std::string::npos;) {
      name.erase(place, prefix.size());
    }
    return name;
  }

  /// A run that does not start at step 0 takes over the earlier frames of the file.
  [[gnu::cold]] void begin(const char* type, const detail::GridView& grid,
                           const RunStatus& status) {
    const Communicator& blocks = *grid.blocks;
    std::string cells;
    for (int axis = 0; axis < grid.dimension; ++axis) {
      cells += detail::message(axis == 0 ? "(" : ", ", grid.cells[axis]);
    }
    is_writer_ = blocks.rank() == 0;
    options_.facts.insert(options_.facts.begin(), {"solver", readable(type)});
    options_.facts.emplace_back("cells", cells + ')');
    options_.facts.emplace_back("processes", std::to_string(blocks.size()));
    std::ifstream old(status.step > 0 && is_writer_ ? path_ : "");
    bool same_grid = false;
    for (std::string line; std::getline(old, line);) {
      same_grid = same_grid || line == layout_;
      const bool has_own_grid = line.ends_with("});");
      if ((same_grid || has_own_grid) && line.starts_with(frame_call) &&
          detail::leading_number(&line[frame_call.size()]) < status.time) {
        frames_.push_back(line);
      }
    }
    inherited_ = frames_.size();
  }

  /// All blocks thin out alike, by what they have counted themselves.
  [[gnu::cold]] void add_frame(double time, const std::string& fields) {
    const auto halve = [&](std::size_t first, std::size_t last) {
      for (std::size_t item = last; item-- > first;) {
        if ((item - first) % 2 == 1) {
          frames_.erase(frames_.begin() + static_cast<std::ptrdiff_t>(item));
        }
      }
    };
    frames_.push_back(
        is_writer_ ? detail::message(frame_call, detail::exact(time), ',', fields, ");") : "");
    if (frames_.size() - inherited_ > most_frames) {
      halve(inherited_, frames_.size());
      thinning_ *= 2;
    }
    if (frames_.size() > most_frames) {
      halve(0, inherited_);
      inherited_ = (inherited_ + 1) / 2;
    }
  }

  /// The header, and so many of the rows as make about a megabyte.
  std::string history() const {
    std::error_code missing;
    const std::uintmax_t stride =
        std::filesystem::file_size(options_.history, missing) / 1000000 + 1;
    std::ifstream file(options_.history, std::ios::binary);
    std::string text;
    std::uintmax_t rows = 0;
    bool quoted = false;
    for (std::string line; std::getline(file, line);) {
      const bool in_header = text.empty() || quoted;
      quoted = quoted != (std::count(line.begin(), line.end(), '"') % 2 == 1);
      if (in_header || rows++ % stride == 0 || file.peek() == EOF) {
        (text += line) += '\n';
      }
    }
    return text;
  }

  [[gnu::cold]] void write_about(std::ostream& file) const {
    using detail::script_text;
    file << "about({title:" << script_text(options_.title)
         << ",description:" << script_text(options_.description) << ",\nfacts:[";
    for (const auto& [name, value] : options_.facts) {
      file << '[' << script_text(name) << ',' << script_text(value) << "],";
    }
    file << R"(["steps",")" << status_.step << ", to t = " << status_.time << "\"]],\nstages:[";
    for (const StageTime& stage : stages_) {
      file << '[' << script_text(stage.name) << ',' << stage.seconds << "],";
    }
    file << "],\nreferences:[";
    for (const ReferenceCurve& curve : options_.references) {
      constexpr int intervals = 400;
      std::vector<double> times(intervals + 1);
      std::vector<double> values(intervals + 1);
      for (int point = 0; point <= intervals; ++point) {
        times[point] = status_.time * point / intervals;
        values[point] = curve.value(times[point]);
      }
      file << "{column:" << script_text(curve.column) << ",label:" << script_text(curve.label)
           << ",t:" << detail::script_list(times) << ",y:" << detail::script_list(values) << "},";
    }
    file << "],\n" << layout_ << "\n});\n";
  }

  [[gnu::cold]] void write() {
    const Clock::time_point start = Clock::now();
    if (is_writer_) {
      detail::replace_file(path_, [&](std::ostream& file) {
        file << detail::report_page << detail::report_surface_script;
        write_about(file);
        for (const std::string& frame : frames_) {
          file << frame << '\n';
        }
        file << "show(" << detail::script_text(history()) << ");\n</script></body></html>\n";
      });
    }
    // Writing takes at most 1% of the time.
    next_write_ = start + 100 * (Clock::now() - start);
  }

  std::filesystem::path path_;
  Options options_;
  std::optional<History> own_history_;
  bool is_writer_ = false;
  std::string layout_;
  /// Lines of the script. The first `inherited_` come from an earlier run.
  std::vector<std::string> frames_;
  std::size_t inherited_ = 0;
  std::int64_t offered_ = 0;
  std::int64_t thinning_ = 1;
  RunStatus status_;
  std::vector<StageTime> stages_;
  Clock::time_point next_write_ = Clock::time_point::min();
};

} // namespace meniscus
