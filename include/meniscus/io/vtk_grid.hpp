#pragma once

#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/io/detail/vtk_xml.hpp>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus {
namespace detail {

// These return the attributes of the array.

template <Number T, int D>
std::string write_vtk_field(std::ostream& file, std::string_view name, const Field<T, D>& field) {
  std::vector<T> values;
  values.reserve(field.layout().interior().size());
  for_each_in_order(field.layout().interior(),
                    [&, view = field.read()](Cell<D> cell) { values.push_back(view[cell]); });
  write_vtk_array(file, name, values);
  return vtk_array_attributes<T>(name, 1);
}

/// VTK's vectors have three components, at the cells' centres.
template <Number T, int D>
std::string write_vtk_field(std::ostream& file, std::string_view name,
                            const StaggeredField<T, D>& field) {
  const Layout<D>& layout = field[0].layout();
  std::vector<T> values;
  values.reserve(3 * layout.interior().size());
  for_each_in_order(layout.interior(), [&, view = field.read()](Cell<D> cell) {
    for (int axis = 0; axis < 3; ++axis) {
      values.push_back(axis < D ? midway(view[axis], cell, layout.unit(axis)) : T{});
    }
  });
  write_vtk_array(file, name, values, 3);
  return vtk_array_attributes<T>(name, 3);
}

/// This block's. An axis that the grid lacks has one coordinate, zero.
template <GridPolicy G> std::vector<double> face_coordinates(const G& grid, int axis) {
  std::vector<double> places(axis < G::dimension ? grid.layout().cells()[axis] + 1 : 1);
  for (int face = 0; axis < G::dimension && face < std::ssize(places); ++face) {
    places[face] = grid.face_coordinate(axis, face);
  }
  return places;
}

/// The faces of the blocks from one rank's to another's.
template <int D>
[[gnu::cold]] std::string vtk_extent(const Partition<D>& grid, int first, int last) {
  std::string extent;
  for (int axis = 0; axis < 3; ++axis) {
    extent += axis < D ? message(' ', grid.cut(axis, grid.communicator().place_of(first)[axis]),
                                 ' ', grid.cut(axis, grid.communicator().place_of(last)[axis] + 1))
                       : " 0 0";
  }
  return "Extent=\"" + extent.substr(1) + '"';
}

template <int D>
[[gnu::cold]] void write_vtk_pieces(const std::filesystem::path& path, const Partition<D>& grid,
                                    const std::vector<std::string>& arrays) {
  const int ranks = grid.communicator().size();
  write_vtk_file(path, "PRectilinearGrid", " Whole" + vtk_extent(grid, 0, ranks - 1),
                 [&](std::ostream& file) {
                   file << "<PCellData>\n";
                   for (const std::string& attributes : arrays) {
                     file << "<PDataArray" << attributes << "/>\n";
                   }
                   file << "</PCellData>\n<PCoordinates>\n";
                   for (const char* axis : {"x", "y", "z"}) {
                     file << "<PDataArray" << vtk_array_attributes<double>(axis, 1) << "/>\n";
                   }
                   file << "</PCoordinates>\n";
                   for (int rank = 0; rank < ranks; ++rank) {
                     file << "<Piece " << vtk_extent(grid, rank, rank) << " Source=\""
                          << xml_escaped(vtk_piece(path, rank).filename().string()) << "\"/>\n";
                   }
                 });
}

} // namespace detail

/// Writes the simulation's present fields, and `solid` if it has any, as a VTK rectilinear grid: a
/// `.vtr` file, or with several blocks a `.pvtr` file that lists one piece for each.
template <Simulation S>
[[gnu::cold]] void write_vtk(const std::filesystem::path& path, const S& simulation) {
  const auto& grid = simulation.grid();
  const int rank = grid.communicator().rank();
  const bool whole = grid.communicator().size() == 1;
  if (!whole && path.extension() != ".pvtr") {
    throw InvalidInput(detail::message("the VTK file is ", path,
                                       "; with several blocks its name must end in .pvtr"));
  }
  const std::string extent = detail::vtk_extent(grid, rank, rank);
  std::vector<std::string> arrays;
  detail::write_vtk_file(
      whole ? path : detail::vtk_piece(path, rank), "RectilinearGrid", " Whole" + extent,
      [&](std::ostream& file) {
        file << "<Piece " << extent << ">\n<CellData>\n";
        const auto write = [&](std::string_view name, const auto& field) {
          arrays.push_back(detail::write_vtk_field(file, name, field));
        };
        simulation.visit_fields(write);
        if (!grid.solids().empty()) {
          Field<std::int8_t, std::remove_cvref_t<decltype(grid)>::dimension> solid(grid);
          grid.solids().fill(solid, 1);
          write("solid", solid);
        }
        file << "</CellData>\n<Coordinates>\n";
        for (int axis = 0; axis < 3; ++axis) {
          detail::write_vtk_array(file, std::string(1, detail::axis_name(axis)),
                                  detail::face_coordinates(grid, axis));
        }
        file << "</Coordinates>\n</Piece>\n";
      });
  if (!whole && rank == 0) {
    detail::write_vtk_pieces(path, grid, arrays);
  }
}

} // namespace meniscus
