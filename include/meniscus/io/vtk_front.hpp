#pragma once

#include <meniscus/io/detail/vtk_xml.hpp>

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

/// Writes the elements as VTK polydata, a `.vtp` file. Each has its own points. With several
/// blocks, `path` is a `.pvtp` file that lists one piece for each.
template <int D>
void write_vtk_front(const std::filesystem::path& path, const HasFront<D> auto& front,
                     const Communicator& blocks = {}) {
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
  if (blocks.size() > 1 && blocks.rank() == 0) {
    detail::write_vtk_file(path, "PPolyData", "", [&](std::ostream& file) {
      file << "<PPoints><PDataArray" << detail::vtk_array_attributes<double>("points", 3)
           << "/></PPoints>\n";
      for (int rank = 0; rank < blocks.size(); ++rank) {
        file << "<Piece Source=\""
             << detail::xml_escaped(detail::vtk_piece(path, rank).filename().string()) << "\"/>\n";
      }
    });
  }
  const std::filesystem::path piece =
      blocks.size() > 1 ? detail::vtk_piece(path, blocks.rank()) : path;
  detail::write_vtk_file(piece, "PolyData", "", [&](std::ostream& file) {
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
