#pragma once

#include <meniscus/io/vtk_xml.hpp>

#include <cstdint>
#include <filesystem>
#include <numeric>
#include <string_view>
#include <vector>

namespace meniscus {

/// An interface that is made of points, segments or triangles, as `FrontTracking` is.
template <class I, int D>
concept HasFront =
    requires(const I front) { front.visit_elements([](const Vec<Point<D>, D>&) {}); };

/// Writes the elements as VTK polydata, a `.vtp` file. Each has its own points.
template <int D>
void write_vtk_front(const std::filesystem::path& path, const HasFront<D> auto& front) {
  std::vector<double> coordinates;
  std::vector<std::int64_t> ends;
  front.visit_elements([&](const Vec<Point<D>, D>& corners) {
    for (const Point<D>& corner : corners) {
      coordinates.insert(coordinates.end(), corner.begin(), corner.end());
      coordinates.insert(coordinates.end(), 3 - D, 0.0);
    }
    ends.push_back(std::ssize(coordinates) / 3);
  });
  std::vector<std::int64_t> points(coordinates.size() / 3);
  std::iota(points.begin(), points.end(), 0);
  const std::string_view kind = D == 1 ? "Verts" : (D == 2 ? "Lines" : "Polys");
  detail::write_vtk_file(path, "PolyData", "", [&](std::ostream& file) {
    file << detail::message("<Piece NumberOfPoints=\"", points.size(), "\" NumberOf", kind, "=\"",
                            ends.size(), "\">\n<Points>\n");
    detail::write_vtk_array(file, "points", coordinates, 3);
    file << "</Points>\n<" << kind << ">\n";
    detail::write_vtk_array(file, "connectivity", points);
    detail::write_vtk_array(file, "offsets", ends);
    file << "</" << kind << ">\n</Piece>\n";
  });
}

} // namespace meniscus
