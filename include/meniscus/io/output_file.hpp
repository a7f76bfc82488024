#pragma once

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/core/detail/platform.hpp>
#include <meniscus/core/error.hpp>

#include <cerrno>
#include <charconv>
#include <concepts>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <locale>
#include <stdexcept>
#include <string>
#include <system_error>

namespace meniscus {

/// A file or folder could not be written.
class OutputError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

namespace detail {

/// Appends 17 significant digits, which give the same double back, whatever the locale.
inline void append_number(std::string& text, double value) {
  char digits[32];
  text.append(digits,
              std::to_chars(digits, std::end(digits), value, std::chars_format::general, 17).ptr);
}

inline std::string exact(double value) {
  std::string text;
  append_number(text, value);
  return text;
}

/// The number with which the text begins, or NaN.
inline double leading_number(std::string_view text) {
  double value = std::nan("");
  read_number(text, value);
  return value;
}

[[noreturn]] inline void fail_to_write(const std::filesystem::path& path, std::error_code cause) {
  throw OutputError(message("cannot write ", path, ": ", cause.message()));
}

[[gnu::cold]] inline void make_folder(const std::filesystem::path& folder) {
  std::error_code error;
  if (!folder.empty()) {
    std::filesystem::create_directories(folder, error);
  }
  if (error) {
    fail_to_write(folder, error);
  }
}

using WriteText = FunctionRef<void(std::ostream&)>;

[[gnu::cold, gnu::noinline]] inline std::error_code
try_to_write(const std::filesystem::path& path, std::ios::openmode mode, WriteText write) {
  errno = 0;
  std::ofstream file;
  file.imbue(std::locale::classic());
  file.open(path, mode | std::ios::binary);
  if (file) {
    write(file);
    file.close();
  }
  return {file ? 0 : (errno != 0 ? errno : EIO), std::generic_category()};
}

/// Writes a whole file under another name and renames it, so that nobody sees half of it, and a
/// failure leaves the old one.
[[gnu::cold, gnu::noinline]] inline void replace_file(const std::filesystem::path& path,
                                                      WriteText write) {
  make_folder(path.parent_path());
  const std::filesystem::path draft = std::filesystem::path(path) += ".part";
  std::error_code error;
  try {
    error = try_to_write(draft, std::ios::trunc, write);
  } catch (...) {
    std::filesystem::remove(draft, error);
    throw;
  }
  if (!error) {
    std::filesystem::rename(draft, path, error);
  }
  if (error) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    fail_to_write(path, error);
  }
}

/// Adds all of the text to an existing file, or none of it.
[[gnu::cold]] inline void append_to_file(const std::filesystem::path& path,
                                         const std::string& text) {
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  if (error) {
    fail_to_write(path, error);
  }
  error = try_to_write(path, std::ios::app, [&](std::ostream& file) { file << text; });
  if (error) {
    std::error_code ignored;
    std::filesystem::resize_file(path, size, ignored);
    fail_to_write(path, error);
  }
}

} // namespace detail
} // namespace meniscus
