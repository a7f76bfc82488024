#pragma once

#include <csignal>

namespace meniscus::detail {

/// While it lives, SIGTERM and SIGINT only leave a note. A second SIGINT ends the program.
class SignalWatch {
public:
  explicit SignalWatch(bool wanted) : wanted_(wanted) {
    if (wanted_) {
      caught() = 0;
      struct sigaction action{};
      action.sa_handler = [](int /*signal*/) { caught() = 1; };
      action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
      sigaction(SIGINT, &action, &old_interrupt_);
      // A queue may send its SIGTERM to the launcher and to each process, so that one stays caught.
      action.sa_flags = SA_RESTART;
      sigaction(SIGTERM, &action, &old_terminate_);
    }
  }

  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;

  ~SignalWatch() {
    if (wanted_) {
      sigaction(SIGINT, &old_interrupt_, nullptr);
      sigaction(SIGTERM, &old_terminate_, nullptr);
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
  struct sigaction old_interrupt_{};
  struct sigaction old_terminate_{};
};

} // namespace meniscus::detail
