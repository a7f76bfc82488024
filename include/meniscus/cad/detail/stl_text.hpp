#pragma once

// The text form of STL. Its normals and names are skipped, since CAD tools fill them with anything.

#include <meniscus/cad/detail/facet.hpp>
#include <meniscus/core/detail/platform.hpp>
#include <meniscus/core/error.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus::detail {

/// The bytes as ASCII in lower case, with a question mark for any other letter, if they are text in
/// UTF-8, UTF-16, UTF-32 or a code page. A binary file has a zero among its first few hundred.
[[gnu::cold]] inline std::optional<std::string> as_plain_text(std::string_view bytes) {
  const auto is_zero = [&](std::size_t at) { return at < bytes.size() && bytes[at] == 0; };
  const bool big_endian = is_zero(0) || bytes.starts_with("\xFE\xFF");
  const bool is_wide = big_endian || is_zero(1) || bytes.starts_with("\xFF\xFE");
  const std::size_t unit =
      is_wide ? (is_zero(big_endian ? 1 : 2) && is_zero(big_endian ? 0 : 3) ? 4 : 2) : 1;
  std::string text;
  for (std::size_t first = 0; first + unit <= bytes.size(); first += unit) {
    std::uint32_t code = 0;
    for (std::size_t byte = 0; byte < unit; ++byte) {
      code = code << 8 |
             static_cast<unsigned char>(bytes[first + (big_endian ? byte : unit - 1 - byte)]);
    }
    if (code == 0 && text.size() < 512) {
      return std::nullopt;
    }
    const std::uint32_t lower = code >= 'A' && code <= 'Z' ? code - 'A' + 'a' : code;
    text += code == 0xFEFF ? ' ' : static_cast<char>(lower < 128 ? lower : '?');
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) {
    text.erase(0, 3);
  }
  return text;
}

class StlText {
public:
  /// The text outlives it.
  explicit StlText(std::string_view text) : text_(text) {}

  [[gnu::cold]] std::vector<Facet> facets(double most) {
    std::vector<Facet> facets;
    for (std::string_view word = next(); !word.empty(); word = next()) {
      if (!word.starts_with("solid")) {
        refuse(word, "\"solid\"");
      }
      skip_name();
      for (word = next(); word == "facet"; word = next()) {
        read_facet(facets);
        if (static_cast<double>(facets.size()) > most) {
          throw InvalidInput(message("it has more facets than the ", most, " that are allowed"));
        }
      }
      if (!word.starts_with("endsolid") && (word != "end" || next() != "solid")) {
        refuse(word, R"("facet" or "endsolid")");
      }
      skip_name();
    }
    return facets;
  }

private:
  [[noreturn]] void refuse(std::string_view word, std::string_view expected) const {
    if (word.empty()) {
      throw InvalidInput(message("it is truncated: it ends where it must have ", expected));
    }
    const std::string_view read = text_.substr(0, place_);
    const auto line = 1 + greater(std::ranges::count(read, '\n'), std::ranges::count(read, '\r'));
    throw InvalidInput(
        message("line ", line, " has \"", word.substr(0, 30), "\"; it must have ", expected));
  }

  /// It is empty at the end.
  std::string_view next() {
    while (place_ < text_.size() && text_[place_] <= ' ') {
      ++place_;
    }
    const std::size_t first = place_;
    while (place_ < text_.size() && text_[place_] > ' ') {
      ++place_;
    }
    return text_.substr(first, place_ - first);
  }

  /// To the end of the line, unless the facets follow on it.
  void skip_name() {
    const std::size_t end = lesser(text_.find_first_of("\r\n", place_), text_.size());
    const std::size_t facet = text_.substr(0, end).find(" facet normal ", place_);
    place_ = lesser(end, facet);
  }

  /// Some tools split "endloop" and "endfacet".
  void expect_end(std::string_view word, std::string_view part) {
    if (!word.starts_with("end") || (word == "end" ? next() : word.substr(3)) != part) {
      refuse(word, message("\"end", part, '"'));
    }
  }

  double number() {
    const std::string_view word = next();
    // Some tools write a plus sign, a decimal comma, or Fortran's exponent.
    digits_ = word.substr(word.starts_with('+') ? 1 : 0);
    std::ranges::replace(digits_, ',', '.');
    std::ranges::replace(digits_, 'd', 'e');
    double value = 0;
    if (word.empty() || read_number(digits_, value) != digits_.size() || digits_.empty() ||
        !(std::abs(value) < 1e100)) {
      refuse(word, "a finite coordinate");
    }
    return value;
  }

  /// A polygon becomes a fan.
  void read_facet(std::vector<Facet>& facets) {
    std::string_view word = next();
    for (int skipped = 0; skipped < 4 && word != "outer"; ++skipped) {
      word = next();
    }
    if (word != "outer" || next() != "loop") {
      refuse(word, "\"outer loop\"");
    }
    Facet facet{};
    int corners = 0;
    for (word = next(); word == "vertex"; word = next()) {
      facet[1] = corners > 2 ? facet[2] : facet[1];
      for (double& coordinate : facet[lesser(corners, 2)]) {
        coordinate = number();
      }
      if (++corners > 2) {
        facets.push_back(facet);
      }
    }
    if (corners < 3) {
      refuse(word, "\"vertex\"");
    }
    expect_end(word, "loop");
    expect_end(next(), "facet");
  }

  std::string_view text_;
  std::size_t place_ = 0;
  std::string digits_;
};

} // namespace meniscus::detail
