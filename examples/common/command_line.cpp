#include "command_line.hpp"

#include <meniscus/core/detail/platform.hpp>
#include <meniscus/core/error.hpp>

#include <CLI/CLI.hpp>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iostream>
#include <new>

namespace examples {
namespace {

using meniscus::detail::message;

/// Passes the decimal numbers that are finite and pass the test.
CLI::Validator numbers_that(const std::string& are, const std::function<bool(double)>& test) {
  return {[=](const std::string& text) {
            double value = 0;
            const std::string_view digits =
                std::string_view(text).substr(text.starts_with('+') ? 1 : 0);
            const bool good = !digits.empty() &&
                              meniscus::detail::read_number(digits, value) == digits.size() &&
                              std::isfinite(value) && test(value);
            return good ? "" : message("the value is \"", text, "\"; it must be ", are);
          },
          ""};
}

CLI::Validator finite() {
  return numbers_that("a finite number", [](double /*value*/) { return true; });
}

} // namespace

struct CommandLine::Parser : CLI::App {
  using CLI::App::App;
};

CommandLine::CommandLine(const std::string& about) : parser_(std::make_unique<Parser>(about)) {
  parser_->option_defaults()->always_capture_default();
}

CommandLine::~CommandLine() = default;

void CommandLine::flag(const std::string& name, bool& value, const std::string& help) {
  parser_->add_flag(name, value, help);
}

void CommandLine::number(const std::string& name, double& value, const std::string& help) {
  numbers(name, {&value, 1}, help);
}

void CommandLine::numbers(const std::string& name, std::span<double> values,
                          const std::string& help) {
  std::string defaults;
  for (const double value : values) {
    defaults += message(defaults.empty() ? "" : " ", value);
  }
  // CLI11 reads through long double, and rounding twice can change the last bit.
  const auto store = [values](const CLI::results_t& texts) {
    std::transform(texts.begin(), texts.end(), values.begin(),
                   [](const std::string& text) { return std::strtod(text.c_str(), nullptr); });
    return true;
  };
  parser_->add_option(name, store, help)
      ->type_name("FLOAT")
      ->expected(static_cast<int>(values.size()))
      ->default_str(defaults)
      ->check(finite());
}

void CommandLine::positive(const std::string& name, double& value, const std::string& help) {
  number(name, value, help);
  parser_->get_option(name)->check(
      numbers_that("positive", [](double given) { return given > 0; }));
}

void CommandLine::positive(const std::string& name, double& value, double implied,
                           const std::string& help) {
  positive(name, value, help);
  parser_->get_option(name)->expected(0, 1)->default_str(meniscus::detail::message(implied));
}

void CommandLine::integer(const std::string& name, int& value, int low, int high,
                          const std::string& help) {
  // CLI11 would take a leading zero for octal.
  const auto store = [&value](const CLI::results_t& texts) {
    value = static_cast<int>(std::stod(texts.front()));
    return true;
  };
  parser_->add_option(name, store, help)
      ->type_name("INT")
      ->default_str(message(value))
      ->check(numbers_that(message("a whole number from ", low, " to ", high), [=](double given) {
        return given == std::floor(given) && given >= low && given <= high;
      }));
}

void CommandLine::text(const std::string& name, std::string& value, const std::string& help) {
  parser_->add_option(name, value, help);
}

void CommandLine::choice(const std::string& name, std::string& value,
                         const std::vector<std::string>& allowed, const std::string& help) {
  parser_->add_option(name, value, help)->check(CLI::IsMember(allowed));
}

bool CommandLine::given(const std::string& name) const { return parser_->count(name) > 0; }

std::string CommandLine::chosen(const std::string& name) const {
  const CLI::Option* option = parser_->get_option_no_throw(name);
  return option != nullptr ? option->as<std::string>() : "";
}

void CommandLine::describe_default(const std::string& name, const std::string& words) {
  parser_->get_option(name)->default_str(words);
}

int CommandLine::main(int argc, const char* const* argv, const std::function<void()>& body) {
  const std::string program = std::filesystem::path(argv[0]).filename().string();
  const auto fail = [&](int code, const std::string& cause) {
    std::cerr << program << ": " << cause << '\n';
    return code;
  };
  try {
    parser_->name(program);
    parser_->parse(argc, argv);
    body();
  } catch (const CLI::Success& help) {
    return parser_->exit(help);
  } catch (const CLI::ParseError& error) {
    return fail(2, message(error.what(), " (--help lists the flags)"));
  } catch (const meniscus::InvalidInput& error) {
    return fail(2, error.what());
  } catch (const std::bad_alloc&) {
    return fail(1, "out of memory; try fewer cells");
  } catch (const std::exception& error) {
    return fail(1, error.what());
  }
  return 0;
}

} // namespace examples
