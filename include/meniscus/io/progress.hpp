#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/detail/platform.hpp>
#include <meniscus/io/observer.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

namespace meniscus {
namespace detail {

inline bool is_terminal(const std::ostream& stream) {
  const bool errors = &stream == &std::cerr || &stream == &std::clog;
  return (errors || &stream == &std::cout) && shows_on_terminal(errors);
}

/// As `m:ss` or `h:mm:ss`.
[[gnu::cold]] inline std::string clock_time(double seconds) {
  const long long whole = std::llround(std::min(seconds, 1e12));
  const auto two_digits = [](long long count) { return message(count / 10, count % 10); };
  return message(whole < 3600 ? message(whole / 60)
                              : message(whole / 3600, ':', two_digits(whole / 60 % 60)),
                 ':', two_digits(whole % 60));
}

} // namespace detail

struct ProgressOptions {
  std::ostream* stream = &std::cout;
  /// A bar redrawn in place, or plain lines. By default a terminal gets the bar, but not under
  /// mpirun.
  std::optional<bool> bar{};
  /// Wall time between reports: by default 0.1 s for the bar and 5 s for lines.
  std::optional<double> seconds{};
};

/// Shows how far the run is, the time step with the limit that sets it, and the time left.
class Progress {
public:
  using Options = ProgressOptions;

  Progress() : Progress(Options{}) {}

  explicit Progress(const Options& options) : stream_(options.stream) {
    if (stream_ == nullptr) {
      throw InvalidInput("the progress stream is null; it must point to a stream");
    }
    bar_ = options.bar.value_or(detail::is_terminal(*stream_));
    pause_ = options.seconds.value_or(bar_ ? 0.1 : 5.0);
    detail::require_non_negative("the time between progress reports", pause_);
  }

  void observe(const Simulation auto& simulation, const RunStatus& status) {
    observe(simulation.grid().communicator(), status);
  }

  [[gnu::cold]] void observe(const Communicator& blocks, const RunStatus& status) {
    if (status.steps_taken == 0 || blocks.rank() > 0) {
      start_ = Clock::now();
      start_time_ = status.time;
      return;
    }
    const double elapsed = std::chrono::duration<double>(Clock::now() - start_).count();
    if (status.steps_taken == 1 || status.finished || elapsed >= last_report_ + pause_) {
      last_report_ = elapsed;
      // The bar turns wrapping off, which would break its redrawing in a narrow window.
      *stream_ << (bar_ ? "\r\033[?7l" : "") << report(status, elapsed)
               << (bar_ ? "\033[K\033[?7h" : "\n") << std::flush;
      line_is_open_ = bar_;
    }
  }

  void finish() {
    *stream_ << (line_is_open_ ? "\n" : "") << std::flush;
    line_is_open_ = false;
  }

private:
  using Clock = std::chrono::steady_clock;

  double share_done(const RunStatus& status) const {
    const auto taken = static_cast<double>(status.steps_taken);
    const double of_steps = taken / (taken + static_cast<double>(status.until.step - status.step));
    const double of_time = (status.time - start_time_) / (status.until.time - start_time_);
    return status.finished && !status.interrupted ? 1 : std::max(of_steps, of_time);
  }

  [[gnu::cold]] std::string report(const RunStatus& status, double elapsed) const {
    const double done = share_done(status);
    std::ostringstream line;
    line.imbue(std::locale::classic());
    if (bar_) {
      std::string bar(16, '-');
      std::fill_n(bar.begin(), static_cast<int>(done * 16), '#');
      line << '[' << bar << "] ";
    }
    line.precision(4);
    line << static_cast<int>(100 * done) << "%  ";
    // One step says little about the rest.
    if (status.finished || status.steps_taken > 1) {
      line << detail::clock_time(status.finished ? elapsed : elapsed * (1 - done) / done)
           << (status.finished ? " taken  " : " left  ");
    }
    line << "t " << status.time << "  step " << status.step << "  dt " << status.dt << " ("
         << status.limit.name << ')';
    return line.str();
  }

  std::ostream* stream_;
  bool bar_ = false;
  double pause_ = 0;
  Clock::time_point start_;
  double start_time_ = 0;
  double last_report_ = 0;
  bool line_is_open_ = false;
};

} // namespace meniscus
