#pragma once

#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/field.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/io/vtk_xml.hpp>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus {
namespace detail {

template <Number T, int D>
void write_vtk_field(std::ostream& file, std::string_view name, const Field<T, D>& field) {
  std::vector<T> values;
  values.reserve(field.layout().interior().size());
  for_each_in_order(field.layout().interior(),
                    [&, view = field.read()](Cell<D> cell) { values.push_back(view[cell]); });
  write_vtk_array(file, name, values);
}

/// VTK's vectors have three components, at the cells' centres.
template <Number T, int D>
void write_vtk_field(std::ostream& file, std::string_view name, const StaggeredField<T, D>& field) {
  const Layout<D>& layout = field[0].layout();
  std::vector<T> values;
  values.reserve(3 * layout.interior().size());
  for_each_in_order(layout.interior(), [&, view = field.read()](Cell<D> cell) {
    for (int axis = 0; axis < 3; ++axis) {
      values.push_back(axis < D ? midway(view[axis], cell, layout.unit(axis)) : T{});
    }
  });
  write_vtk_array(file, name, values, 3);
}

/// An axis that the grid lacks has one coordinate, zero.
template <GridPolicy G> std::vector<double> face_coordinates(const G& grid, int axis) {
  std::vector<double> places(axis < G::dimension ? grid.cells()[axis] + 1 : 1);
  for (int face = 0; axis < G::dimension && face <= grid.cells()[axis]; ++face) {
    places[face] = grid.face_coordinate(axis, face);
  }
  return places;
}

} // namespace detail

/// Writes the simulation's present fields as one VTK rectilinear grid, a `.vtr` file.
template <Simulation S> void write_vtk(const std::filesystem::path& path, const S& simulation) {
  const auto coordinates =
      per_axis<3>([&](int axis) { return detail::face_coordinates(simulation.grid(), axis); });
  const std::string extent =
      detail::message("0 ", coordinates[0].size() - 1, " 0 ", coordinates[1].size() - 1, " 0 ",
                      coordinates[2].size() - 1);
  detail::write_vtk_file(
      path, "RectilinearGrid", " WholeExtent=\"" + extent + '"', [&](std::ostream& file) {
        file << "<Piece Extent=\"" << extent << "\">\n<CellData>\n";
        simulation.visit_fields([&](std::string_view name, const auto& field) {
          detail::write_vtk_field(file, name, field);
        });
        file << "</CellData>\n<Coordinates>\n";
        for (int axis = 0; axis < 3; ++axis) {
          detail::write_vtk_array(file, std::string(1, detail::axis_name(axis)), coordinates[axis]);
        }
        file << "</Coordinates>\n</Piece>\n";
      });
}

} // namespace meniscus
