#pragma once

#include <meniscus/cad/detail/stl_binary.hpp>
#include <meniscus/cad/detail/stl_text.hpp>
#include <meniscus/cad/polyhedron.hpp>
#include <meniscus/core/detail/memory.hpp>

#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace meniscus {

/// A part is scaled, then turned about the origin, and then shifted.
struct StlOptions {
  /// The length of the file's unit, such as 1e-3 for millimetres.
  double scale = 1;
  /// Anticlockwise about the `axis`, in radians.
  double angle = 0;
  Point<3> axis{0, 0, 1};
  Point<3> shift{};
  double most_facets = 2e7;
};

namespace detail {

[[gnu::cold]] inline std::vector<Facet> read_facets(const std::filesystem::path& path,
                                                    double most) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::ifstream file(path, std::ios::binary);
  if (error || !file) {
    throw InvalidInput(message("it cannot be read", error ? ": " + error.message() : ""));
  }
  if (size == 0) {
    throw InvalidInput("it is empty");
  }
  std::string bytes;
  const auto read_up_to = [&](std::size_t length) {
    const std::size_t known = bytes.size();
    bytes.resize(length);
    if (!file.read(bytes.data() + known, static_cast<std::streamsize>(length - known))) {
      throw InvalidInput("it cannot be read to its end");
    }
  };
  // The start tells the form, and what is wrong with a large binary file.
  read_up_to(lesser<std::uintmax_t>(size, 2048));
  const bool is_text = as_plain_text(bytes).has_value();
  // About so many bytes for each byte of the file.
  double growth = 3;
  if (!is_text) {
    stl_facet_count(bytes, size, most);
    growth = 8;
  }
  require_memory("it", growth * static_cast<double>(size));
  read_up_to(size);
  return is_text ? StlText(as_plain_text(bytes).value_or("")).facets(most)
                 : binary_stl_facets(bytes, most);
}

/// By Rodrigues's formula.
inline Point<3> placed(const Point<3>& corner, const StlOptions& options) {
  const Point<3> axis = (1 / norm(options.axis)) * options.axis;
  const Point<3> x = options.scale * corner;
  const double cosine = std::cos(options.angle);
  return cosine * x + std::sin(options.angle) * cross_product(axis, x) +
         (1 - cosine) * dot(axis, x) * axis + options.shift;
}

} // namespace detail

/// Reads a part from an STL file, in its text or its binary form. It warns of holes that it
/// bridges.
[[gnu::cold]] inline Polyhedron read_stl(const std::filesystem::path& path,
                                         const StlOptions& options = {}) {
  detail::require_positive("the scale of the part", options.scale);
  detail::require_finite("the angle of the part", options.angle);
  detail::require_positive("the length of the part's axis", norm(options.axis));
  detail::require_finite("the shift of the part", norm(options.shift));
  detail::require_within("the most facets", options.most_facets, 4, 7e8);
  try {
    std::vector<Facet> facets = detail::read_facets(path, options.most_facets);
    for (Facet& facet : facets) {
      facet = per_axis<3>([&](int corner) { return detail::placed(facet[corner], options); });
    }
    Polyhedron part(facets);
    if (part.holes() > 0) {
      std::fputs(detail::message("meniscus: warning: the STL file ", path, " is not closed; ",
                                 part.holes(), part.holes() == 1 ? " hole has" : " holes have",
                                 " been bridged\n")
                     .c_str(),
                 stderr);
    }
    return part;
  } catch (const InvalidInput& error) {
    throw InvalidInput(detail::message("the STL file ", path, " is refused: ", error.what()));
  }
}

} // namespace meniscus
