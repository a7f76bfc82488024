#pragma once

#include <meniscus/io/csv_file.hpp>
#include <meniscus/io/detail/simulation_view.hpp>
#include <meniscus/io/observer.hpp>

#include <algorithm>
#include <chrono>
#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace meniscus {

/// One row of a history, while it is filled.
class HistoryRow {
public:
  /// With a `region` the column is called `name_region`. A new name starts a new column.
  [[gnu::cold]] void add(std::string_view name, double value, int region = -1) {
    std::optional<double>& own = entry(name, region);
    if (own) {
      throw InvalidInput(detail::message("the history has two columns called \"", label_,
                                         "\"; each needs a name of its own"));
    }
    own = value;
  }

private:
  friend class History;

  explicit HistoryRow(std::filesystem::path path) : file_(std::move(path)) {}

  std::optional<double>& entry(std::string_view name, int region) {
    label_ = name;
    if (region >= 0) {
      label_.append("_").append(std::to_string(region));
    }
    const std::size_t column = column_of_label();
    return values_[column];
  }

  void resume(double time) {
    labels_ = file_.resume(time);
    values_.resize(labels_.size());
  }

  /// Rows name their columns in much the same order, so the search starts after the last one found.
  std::size_t column_of_label() {
    for (std::size_t tried = 0; tried < labels_.size(); ++tried) {
      last_ = last_ + 1 < labels_.size() ? last_ + 1 : 0;
      if (labels_[last_] == label_) {
        return last_;
      }
    }
    file_.add_column(label_);
    labels_.push_back(label_);
    values_.resize(labels_.size());
    return last_ = labels_.size() - 1;
  }

  CsvFile file_;
  std::vector<std::string> labels_;
  std::size_t last_ = 0;
  std::vector<std::optional<double>> values_;
  std::string label_;
};

/// A user's column, `{"name", [&] { return value; }}`, or several: `{[&](HistoryRow& row) {...}}`.
class Column {
public:
  Column(std::string name, std::function<double()> value)
      : fill_([name = std::move(name), value = std::move(value)](HistoryRow& row) {
          row.add(name, value());
        }) {}

  template <std::invocable<HistoryRow&> Fill> Column(Fill fill) : fill_(std::move(fill)) {}

  void fill(HistoryRow& row) const { fill_(row); }

private:
  std::function<void(HistoryRow&)> fill_;
};

struct HistoryOptions {
  Schedule schedule{};
  std::vector<Column> columns{};
  /// Whether the simulation's own columns come between `t` and the user's.
  bool diagnostics = true;
};

/// Writes a CSV file with the time, the simulation's diagnostics and the user's columns. A run that
/// does not start at step 0 goes on with the file's earlier rows. All processes evaluate the
/// columns.
class History : public Scheduled {
public:
  using Options = HistoryOptions;

  explicit History(std::filesystem::path path, Options options = {})
      : Scheduled(std::move(options.schedule)), row_(std::move(path)),
        columns_(std::move(options.columns)), diagnostics_(options.diagnostics) {}

  History(std::filesystem::path path, Schedule schedule)
      : History(std::move(path), Options{.schedule = std::move(schedule)}) {}

  void observe(const Simulation auto& simulation, const RunStatus& status) {
    observe(detail::DiagnosticsView(simulation), status);
  }

  [[gnu::cold]] void observe(const detail::DiagnosticsView& simulation, const RunStatus& status) {
    const bool is_writer = simulation.rank == 0;
    if (!std::exchange(has_begun_, true) && status.step > 0 && is_writer) {
      row_.resume(status.time);
    }
    if (!take_turn(status)) {
      return;
    }
    std::fill(row_.values_.begin(), row_.values_.end(), std::nullopt);
    row_.add("t", status.time);
    if (diagnostics_) {
      simulation.visit([&](const Diagnostic& entry) {
        entry.gives_way ? late_.push_back(entry) : row_.add(entry.name, entry.value, entry.region);
      });
    }
    for (const Column& column : columns_) {
      column.fill(row_);
    }
    for (const Diagnostic& entry : late_) {
      std::optional<double>& value = row_.entry(entry.name, entry.region);
      value = value.value_or(entry.value);
    }
    late_.clear();
    if (is_writer) {
      row_.file_.add_row(row_.values_);
      has_rows_ = true;
    }
    if (Clock::now() >= next_flush_) {
      flush();
    }
  }

  void finish() { flush(); }

  /// New columns make a flush copy the file, so a slow one puts the next one off.
  [[gnu::cold]] void flush() {
    const Clock::time_point start = Clock::now();
    if (has_rows_) {
      row_.file_.flush();
    }
    next_flush_ =
        start + std::max<Clock::duration>(std::chrono::seconds(1), 20 * (Clock::now() - start));
  }

private:
  using Clock = std::chrono::steady_clock;

  HistoryRow row_;
  std::vector<Column> columns_;
  std::vector<Diagnostic> late_;
  bool diagnostics_;
  bool has_begun_ = false;
  bool has_rows_ = false;
  Clock::time_point next_flush_ = Clock::time_point::min();
};

} // namespace meniscus
