#pragma once

// Values as the report's script reads them.

#include <meniscus/io/output_file.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <string_view>

namespace meniscus::detail {

/// A string on one line that cannot end the script, whatever it holds.
[[gnu::cold]] inline std::string script_text(std::string_view text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (code < ' ' || letter == '"' || letter == '\\' || letter == '<') {
      (quoted += "\\x") += {"0123456789abcdef"[code / 16], "0123456789abcdef"[code % 16]};
    } else {
      quoted += letter;
    }
  }
  return quoted + '"';
}

[[gnu::cold]] inline std::string script_number(double value) {
  return std::isfinite(value) ? exact(value) : "NaN";
}

[[gnu::cold]] inline std::string script_list(std::span<const double> values) {
  std::string list = "[";
  for (const double value : values) {
    (list += script_number(value)) += ',';
  }
  return list + ']';
}

/// The values as bytes in base 64, from 0 at `low` to 255 at `high`.
[[gnu::cold]] inline std::string script_levels(std::span<const double> values, double low,
                                               double high) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text = "\"";
  for (std::size_t first = 0; first < values.size(); first += 3) {
    long bits = 0;
    for (std::size_t item = first; item < first + 3; ++item) {
      const double share = item < values.size() ? (values[item] - low) / (high - low) : 0;
      bits = 256 * bits + (share > 0 ? std::lround(255 * std::min(share, 1.0)) : 0);
    }
    for (int shift = 18; shift >= 0; shift -= 6) {
      text += digits[(bits >> shift) & 63];
    }
  }
  return text + '"';
}

} // namespace meniscus::detail
