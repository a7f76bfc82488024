#pragma once

#include <meniscus/io/detail/vtk_xml.hpp>

#include <cstdint>
#include <cstring>
#include <filesystem>
#include <string_view>
#include <vector>

namespace meniscus {

/// An interface that is made of points, segments or triangles, as `FrontTracking` is.
template <class I, int D>
concept HasFront =
    requires(const I front) { front.visit_elements([](const Vec<Point<D>, D>&) {}); };

namespace detail {

/// Three coordinates for each corner of each element.
template <int D> std::vector<double> corners_of(const HasFront<D> auto& front) {
  std::vector<double> coordinates;
  front.visit_elements([&](const Vec<Point<D>, D>& corners) {
    for (const Point<D>& corner : corners) {
      for (int axis = 0; axis < 3; ++axis) {
        coordinates.push_back(axis < D ? corner[axis] : 0);
      }
    }
  });
  return coordinates;
}

/// `first`, `first + step`, ...
[[gnu::cold]] inline VtkArray vtk_sequence(std::string_view name, std::size_t count,
                                           std::int64_t first, int step) {
  VtkArray array{name, NumberKind::whole, sizeof first};
  std::byte* const numbers = array.make_room(count);
  for (std::size_t item = 0; item < count; ++item, first += step) {
    std::memcpy(numbers + item * sizeof first, &first, sizeof first);
  }
  return array;
}

[[gnu::cold]] inline void write_vtk_elements(const std::filesystem::path& path, int dimension,
                                             const std::vector<double>& corners,
                                             const Communicator& blocks,
                                             const VtkOptions& options) {
  VtkArray points{"points", NumberKind::floating,
                  options.single_precision ? sizeof(float) : sizeof(double), 3};
  std::byte* const coordinates = points.make_room(corners.size());
  for (std::size_t item = 0; item < corners.size(); ++item) {
    store_real(coordinates + item * points.item_size, points.item_size, corners[item]);
  }
  const std::size_t count = corners.size() / 3;
  const std::string_view kind = dimension == 1 ? "Verts" : (dimension == 2 ? "Lines" : "Polys");
  if (blocks.size() > 1 && blocks.rank() == 0) {
    write_vtk_file(path, "PPolyData", "", no_compression, [&](std::ostream& file) {
      file << "<PPoints>\n" << points.listing() << "</PPoints>\n";
      for (int rank = 0; rank < blocks.size(); ++rank) {
        file << "<Piece" << vtk_source(path, rank);
      }
    });
  }
  const std::filesystem::path piece = blocks.size() > 1 ? vtk_piece(path, blocks.rank()) : path;
  write_vtk_file(piece, "PolyData", "", options.compression, [&](std::ostream& file) {
    file << message("<Piece NumberOfPoints=\"", count, "\" NumberOf", kind, "=\"",
                    count / dimension, "\">\n<Points>\n");
    points.write(file, options.compression);
    file << "</Points>\n<" << kind << ">\n";
    vtk_sequence("connectivity", count, 0, 1).write(file, options.compression);
    vtk_sequence("offsets", count / dimension, dimension, dimension)
        .write(file, options.compression);
    file << "</" << kind << ">\n</Piece>\n";
  });
}

} // namespace detail

/// Writes the elements as VTK polydata, a `.vtp` file. Each has its own points. With several
/// blocks, `path` is a `.pvtp` file that lists one piece for each.
template <int D>
void write_vtk_front(const std::filesystem::path& path, const HasFront<D> auto& front,
                     const Communicator& blocks = {}, const VtkOptions& options = {}) {
  detail::write_vtk_elements(path, D, detail::corners_of<D>(front), blocks, options);
}

} // namespace meniscus
