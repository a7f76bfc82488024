#pragma once

#include <meniscus/io/output_file.hpp>

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace meniscus {

/// A table of numbers that may gain columns at any time. On disk it is always rectangular: a
/// value that a row lacks is an empty entry. Rows reach the disk with `flush()`.
class CsvFile {
public:
  explicit CsvFile(std::filesystem::path path) : path_(std::move(path)) {}

  [[gnu::cold]] void add_column(std::string_view label) {
    const bool quoted = label.find_first_of(",\"\r\n") != std::string_view::npos;
    header_ += columns_++ > 0 ? "," : "";
    header_ += quoted ? "\"" : "";
    header_ += needs_apostrophe(label) ? "'" : "";
    for (const char letter : label) {
      header_.append(letter == '"' ? 2 : 1, letter);
    }
    header_ += quoted ? "\"" : "";
  }

  void add_row(std::span<const std::optional<double>> values) {
    if (values.size() != columns_ || values.empty()) {
      throw InvalidInput(detail::message("a row of ", path_, " has ", values.size(),
                                         " values; it must have one for each of ", columns_,
                                         " columns"));
    }
    for (const std::optional<double>& value : values) {
      if (value) {
        detail::append_number(waiting_, *value);
      }
      waiting_ += ',';
    }
    waiting_.back() = '\n';
  }

  /// Goes on with the file on disk, if it has rows whose first number is below `time`. Later rows
  /// are dropped by the next `flush()`. It returns the file's columns, which it has added.
  [[gnu::cold]] std::vector<std::string> resume(double time) {
    std::ifstream old(path_, std::ios::binary);
    std::vector<std::string> labels(1);
    bool quoted = false;
    for (char letter = 0; old.get(letter) && (quoted || letter != '\n');) {
      if (letter == '"' && (!quoted || old.peek() != '"' || !old.get(letter))) {
        quoted = !quoted;
      } else if (letter == ',' && !quoted) {
        labels.emplace_back();
      } else {
        labels.back() += letter;
      }
    }
    const std::streamoff header = old.tellg();
    std::streamoff kept = header;
    // A row without its line end was cut off.
    for (std::string row;
         std::getline(old, row) && !old.eof() && detail::leading_number(row) < time;) {
      kept = old.tellg();
    }
    if (kept == header) {
      return {};
    }
    bytes_to_keep_ = kept;
    header_bytes_on_disk_ = header;
    for (std::string& label : labels) {
      label.erase(0, label.starts_with('\'') && needs_apostrophe(label) ? 1 : 0);
      add_column(label);
    }
    return labels;
  }

  [[gnu::cold]] void flush() {
    if (bytes_to_keep_ > 0) {
      std::error_code error;
      std::filesystem::resize_file(path_, bytes_to_keep_, error);
      if (error) {
        detail::fail_to_write(path_, error);
      }
      bytes_to_keep_ = 0;
    }

    if (header_.size() + 1 != header_bytes_on_disk_) {
      rewrite();
    } else if (!waiting_.empty()) {
      detail::append_to_file(path_, waiting_);
    }
    waiting_.clear();
  }

private:
  /// A spreadsheet runs such a label as a formula, unless an apostrophe comes first. One that has
  /// apostrophes before its formula already gets one more, so that each label can be read back.
  static bool needs_apostrophe(std::string_view label) {
    const std::size_t first = label.find_first_not_of("' \t\r\n");
    return first != std::string_view::npos && first == label.find_first_of("=+-@");
  }

  [[gnu::cold]] void rewrite() {
    detail::replace_file(path_, [&](std::ostream& file) {
      file << header_ << '\n';
      if (header_bytes_on_disk_ > 0) {
        std::ifstream old(path_, std::ios::binary);
        old.seekg(static_cast<std::streamoff>(header_bytes_on_disk_));
        copy_padded(old, file);
      }
      std::istringstream waiting(waiting_);
      copy_padded(waiting, file);
    });
    header_bytes_on_disk_ = header_.size() + 1;
  }

  [[gnu::cold]] void copy_padded(std::istream& rows, std::ostream& file) const {
    for (std::string row; std::getline(rows, row);) {
      const auto entries = static_cast<std::size_t>(std::count(row.begin(), row.end(), ',')) + 1;
      file << row.append(columns_ - std::min(entries, columns_), ',') << '\n';
    }
    if (!rows.eof()) {
      file.setstate(std::ios::failbit);
    }
  }

  std::filesystem::path path_;
  std::string header_;
  std::size_t columns_ = 0;
  std::size_t header_bytes_on_disk_ = 0;
  std::streamoff bytes_to_keep_ = 0;
  std::string waiting_;
};

} // namespace meniscus
