#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace examples {

/// A program's flags and exit codes. Each variable holds its default until the flags are read.
/// This header keeps CLI11, which is slow to compile, out of the drivers.
class CommandLine {
public:
  explicit CommandLine(const std::string& about);
  ~CommandLine();

  /// A switch without a value.
  void flag(const std::string& name, bool& value, const std::string& help);

  /// Any finite number, or exactly as many as `values` holds.
  void number(const std::string& name, double& value, const std::string& help);
  void numbers(const std::string& name, std::span<double> values, const std::string& help);

  /// A finite number above zero.
  void positive(const std::string& name, double& value, const std::string& help);

  /// The same, and `implied` if the flag stands alone.
  void positive(const std::string& name, double& value, double implied, const std::string& help);

  /// A whole number from `low` to `high`.
  void integer(const std::string& name, int& value, int low, int high, const std::string& help);

  void text(const std::string& name, std::string& value, const std::string& help);
  void choice(const std::string& name, std::string& value, const std::vector<std::string>& allowed,
              const std::string& help);

  /// Whether the user gave that flag.
  bool given(const std::string& name) const;

  /// Reads the flags and calls `body`. Returns 2 for bad flags or an `InvalidInput`, 1 for any
  /// other failure, and otherwise 0.
  int main(int argc, const char* const* argv, const std::function<void()>& body);

protected:
  /// The value of a choice, given or by default. It is empty if there is no such flag.
  std::string chosen(const std::string& name) const;

  /// Says in words what a flag defaults to.
  void describe_default(const std::string& name, const std::string& words);

private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
};

} // namespace examples
