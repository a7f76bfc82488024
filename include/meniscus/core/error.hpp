#pragma once

#include <cmath>
#include <concepts>
#include <initializer_list>
#include <locale>
#include <ostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace meniscus {

/// A value that the caller gave is not allowed. The object that threw is unchanged.
class InvalidInput : public std::invalid_argument {
public:
  using std::invalid_argument::invalid_argument;
};

/// A computation went wrong: a NaN, a failed solve, a collapsing time step.
class SimulationError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An adaptive grid needs more cells or memory than it may have. The flow is unchanged, and can be
/// saved.
class GridOutgrown : public SimulationError {
public:
  using SimulationError::SimulationError;
};

namespace detail {

template <class T>
concept Printable = requires(std::ostream& stream, const T& value) { stream << value; };

/// A value and how to print it, so that a message compiles to little more than a list.
class MessagePart {
public:
  template <Printable T>
  MessagePart(const T& value)
      : value_(&value), print_([](std::ostream& stream, const void* given) {
          stream << *static_cast<const T*>(given);
        }) {}

  MessagePart(const char* text)
      : value_(text), print_([](std::ostream& stream, const void* given) {
          stream << static_cast<const char*>(given);
        }) {}

  void print(std::ostream& stream) const { print_(stream, value_); }

private:
  const void* value_;
  void (*print_)(std::ostream&, const void*);
};

[[gnu::noinline]] inline std::string joined(std::initializer_list<MessagePart> parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(9);
  for (const MessagePart& part : parts) {
    part.print(stream);
  }
  return stream.str();
}

/// Joins the parts of a message, whatever the program's locale.
template <Printable... Parts> std::string message(const Parts&... parts) {
  return joined({MessagePart(parts)...});
}

[[gnu::noinline]] inline void require_finite(std::string_view name, double value) {
  if (!std::isfinite(value)) {
    throw InvalidInput(message(name, " is ", value, "; it must be finite"));
  }
}

[[gnu::noinline]] inline void require_positive(std::string_view name, double value) {
  if (!std::isfinite(value) || value <= 0) {
    throw InvalidInput(message(name, " is ", value, "; it must be positive and finite"));
  }
}

[[gnu::noinline]] inline void require_non_negative(std::string_view name, double value) {
  if (!std::isfinite(value) || value < 0) {
    throw InvalidInput(message(name, " is ", value, "; it must be zero or positive, and finite"));
  }
}

[[gnu::noinline]] inline void require_within(std::string_view name, double value, double low,
                                             double high) {
  if (std::isnan(value) || value < low || value > high) {
    throw InvalidInput(message(name, " is ", value, "; it must be from ", low, " to ", high));
  }
}

} // namespace detail
} // namespace meniscus
