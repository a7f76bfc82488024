#pragma once

// All that differs between systems and standard libraries. Each function falls back on standard
// C++, which -DMENISCUS_NO_POSIX selects anywhere.

#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>

#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
#error Meniscus cannot be compiled with -ffast-math, -Ofast, -ffinite-math-only or /fp:fast, \
because it marks missing values with NaN and absent limits with infinity. \
Use -O3 -fno-math-errno -fno-trapping-math instead.
#endif

#if (defined(__unix__) || defined(__APPLE__)) && !defined(MENISCUS_NO_POSIX)
#define MENISCUS_POSIX
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>
#endif

#if __has_include(<cxxabi.h>)
#include <cxxabi.h>
#endif

namespace meniscus::detail {

inline void prefetch([[maybe_unused]] const void* place) {
#ifdef __GNUC__
  __builtin_prefetch(place);
#endif
}

/// Reads the decimal number with which the text begins, whatever the locale, and returns its
/// length. If there is none, that is 0 and `value` stays.
[[gnu::cold]] inline std::size_t read_number(std::string_view text, double& value) {
#if defined(__cpp_lib_to_chars) && !defined(MENISCUS_NO_POSIX)
  const auto read = std::from_chars(text.data(), text.data() + text.size(), value);
  return read.ec == std::errc{} ? static_cast<std::size_t>(read.ptr - text.data()) : 0;
#else
  // libc++ has no from_chars for double, and its streams would take in the letters that follow.
  const std::string digits(text.substr(0, text.find_first_not_of("0123456789+-.eE")));
  std::istringstream stream(digits);
  stream.imbue(std::locale::classic());
  double number = 0;
  if (digits.starts_with('+') || !(stream >> number)) {
    return 0;
  }
  value = number;
  return stream.eof() ? digits.size() : static_cast<std::size_t>(stream.tellg());
#endif
}

/// The name that `typeid` gives, as a program would write it.
[[gnu::cold]] inline std::string demangled(const char* type) {
  std::string name = type;
#if __has_include(<cxxabi.h>)
  if (char* const plain = abi::__cxa_demangle(type, nullptr, nullptr, nullptr)) {
    name = plain;
    std::free(plain);
  }
#endif
  return name;
}

/// Open MPI, MPICH and Slurm each set one of these.
inline bool started_by_mpi_launcher() {
  return std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMI_SIZE") != nullptr ||
         std::getenv("PMIX_RANK") != nullptr;
}

/// Whether the standard error, or else the standard output, is a screen that takes escape codes.
/// A launcher gives each rank a terminal of its own, even when its own output goes to a file.
inline bool shows_on_terminal([[maybe_unused]] bool errors) {
#ifdef MENISCUS_POSIX
  const char* terminal = std::getenv("TERM");
  return isatty(errors ? STDERR_FILENO : STDOUT_FILENO) != 0 && !started_by_mpi_launcher() &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
#else
  return false;
#endif
}

/// In bytes. A limit that is not known is infinite, and a use that is not known is 0.
struct MemoryFigures {
  double physical = std::numeric_limits<double>::infinity();
  double resident = 0;
  double address_limit = std::numeric_limits<double>::infinity();
  double addressed = 0;
};

[[gnu::cold]] inline MemoryFigures memory_figures() {
  MemoryFigures figures;
#ifdef MENISCUS_POSIX
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  if (const long pages = sysconf(_SC_PHYS_PAGES); pages > 0) {
    figures.physical = page * static_cast<double>(pages);
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    figures.address_limit = static_cast<double>(limit.rlim_cur);
  }
  if (std::FILE* const file = std::fopen("/proc/self/statm", "r")) {
    if (long all = 0, resident = 0; std::fscanf(file, "%ld %ld", &all, &resident) == 2) {
      figures.addressed = page * static_cast<double>(all);
      figures.resident = page * static_cast<double>(resident);
    }
    std::fclose(file);
  }
#endif
  return figures;
}

// These two return 0 or the number of an error.

/// Makes an empty file, and where the system can, reserves so many bytes for it.
[[gnu::cold]] inline int reserve_file(const std::string& path, [[maybe_unused]] double bytes) {
  std::FILE* const file = std::fopen(path.c_str(), "wb");
  if (file == nullptr) {
    return errno;
  }
  int error = 0;
#if defined(MENISCUS_POSIX) && defined(__linux__)
  error = posix_fallocate(fileno(file), 0, static_cast<off_t>(bytes));
#endif
  std::fclose(file);
  return error == EOPNOTSUPP || error == EINVAL ? 0 : error;
}

/// Where the system can, waits until the file or folder is on the disk.
[[gnu::cold]] inline int sync_to_disk([[maybe_unused]] const std::string& path) {
#ifdef MENISCUS_POSIX
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int error = file >= 0 && (fsync(file) == 0 || errno == EINVAL) ? 0 : errno;
  if (file >= 0) {
    close(file);
  }
  return error;
#else
  return 0;
#endif
}

/// The signals that ask a run to stop. Slurm sends SIGUSR1 ahead of a job's end, if told to.
#ifdef MENISCUS_POSIX
inline constexpr int stop_signals[] = {SIGINT, SIGTERM, SIGUSR1};
using SignalAction = struct sigaction;
#else
inline constexpr int stop_signals[] = {SIGINT, SIGTERM};
using SignalAction = void (*)(int);
#endif

/// Returns what the signal did before. With `once`, a second one ends the program.
inline SignalAction catch_signal(int signal, void (*handler)(int), [[maybe_unused]] bool once) {
#ifdef MENISCUS_POSIX
  SignalAction action{};
  SignalAction before{};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(SA_RESTART | (once ? SA_RESETHAND : 0));
  sigaction(signal, &action, &before);
  return before;
#else
  return std::signal(signal, handler);
#endif
}

inline void restore_signal(int signal, const SignalAction& before) {
#ifdef MENISCUS_POSIX
  sigaction(signal, &before, nullptr);
#else
  std::signal(signal, before);
#endif
}

} // namespace meniscus::detail
