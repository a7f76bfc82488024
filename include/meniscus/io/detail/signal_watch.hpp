#pragma once

#include <meniscus/core/detail/platform.hpp>

#include <csignal>
#include <cstddef>
#include <iterator>

namespace meniscus::detail {

/// While it lives, the signals that ask a run to stop only leave a note.
class SignalWatch {
public:
  explicit SignalWatch(bool wanted) : wanted_(wanted) {
    if (wanted_) {
      caught() = 0;
      // A second SIGINT ends the program. A queue may send the others to the launcher and to each
      // process, so they stay caught.
      for (std::size_t item = 0; item < std::size(stop_signals); ++item) {
        before_[item] = catch_signal(
            stop_signals[item], [](int /*signal*/) { caught() = 1; }, stop_signals[item] == SIGINT);
      }
    }
  }

  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;

  ~SignalWatch() {
    for (std::size_t item = 0; wanted_ && item < std::size(stop_signals); ++item) {
      restore_signal(stop_signals[item], before_[item]);
    }
  }

  bool has_caught() const { return wanted_ && caught() != 0; }

private:
  /// A handler can reach nothing else.
  static volatile std::sig_atomic_t& caught() {
    static volatile std::sig_atomic_t flag = 0;
    return flag;
  }

  bool wanted_;
  SignalAction before_[std::size(stop_signals)]{};
};

} // namespace meniscus::detail
