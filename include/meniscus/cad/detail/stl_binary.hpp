#pragma once

// The binary form of STL: 80 bytes of any text, the count of the facets, and 50 bytes for each.

#include <meniscus/cad/detail/facet.hpp>
#include <meniscus/core/error.hpp>

#include <bit>
#include <cmath>
#include <cstdint>
#include <string_view>
#include <vector>

namespace meniscus::detail {

inline constexpr std::size_t stl_header_bytes = 84;
inline constexpr std::size_t stl_facet_bytes = 50;

inline std::uint32_t little_endian_word(std::string_view bytes, std::size_t first) {
  std::uint32_t word = 0;
  for (std::size_t byte = 4; byte-- > 0;) {
    word = word << 8 | static_cast<unsigned char>(bytes[first + byte]);
  }
  return word;
}

/// The count that a file of that size states in its first bytes, if it can be true and is allowed.
[[gnu::cold]] inline std::size_t stl_facet_count(std::string_view start, std::uintmax_t size,
                                                 double most) {
  if (start.size() < stl_header_bytes) {
    throw InvalidInput(message("it is truncated: it has ", size,
                               " bytes, and the header alone takes ", stl_header_bytes));
  }
  const std::size_t count = little_endian_word(start, stl_header_bytes - 4);
  if (const std::uintmax_t room = (size - stl_header_bytes) / stl_facet_bytes; count > room) {
    throw InvalidInput(message("it is truncated, or no STL file: it states ", count,
                               " facets, and has room for ", room));
  }
  if (static_cast<double>(count) > most) {
    throw InvalidInput(message("it has ", count, " facets; it may have at most ", most));
  }
  return count;
}

[[gnu::cold]] inline std::vector<Facet> binary_stl_facets(std::string_view bytes, double most) {
  std::vector<Facet> facets(stl_facet_count(bytes, bytes.size(), most));
  const std::string_view rest = bytes.substr(stl_header_bytes + stl_facet_bytes * facets.size());
  if (rest.size() >= stl_facet_bytes && rest.find_first_not_of('\0') != std::string_view::npos) {
    throw InvalidInput(message("it states ", facets.size(), " facets, but ", rest.size(),
                               " more bytes follow them"));
  }
  for (std::size_t number = 0; number < facets.size(); ++number) {
    // The normal comes first.
    const std::size_t first = stl_header_bytes + stl_facet_bytes * number + 12;
    for (std::size_t item = 0; item < 9; ++item) {
      const auto value = std::bit_cast<float>(little_endian_word(bytes, first + 4 * item));
      if (!std::isfinite(value)) {
        throw InvalidInput(
            message("facet ", number + 1, " has the coordinate ", value, "; it must be finite"));
      }
      facets[number][static_cast<int>(item / 3)][static_cast<int>(item % 3)] = value;
    }
  }
  return facets;
}

} // namespace meniscus::detail
