#pragma once

#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/io/detail/simulation_view.hpp>
#include <meniscus/io/detail/vtk_xml.hpp>

#include <cstring>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus {
namespace detail {

/// VTK's vectors have three components, at the cells' centres.
[[gnu::noinline]] inline VtkArray vtk_array_of(const GridView& grid, const FieldView& field,
                                               bool single_precision) {
  const bool is_floating = field.is_vector || field.kind == NumberKind::floating;
  const bool is_single = single_precision || field.item_size == sizeof(float);
  VtkArray array{field.name, field.kind, field.item_size, field.is_vector ? 3 : 1};
  if (is_floating) {
    array.kind = NumberKind::floating;
    array.item_size = is_single ? sizeof(float) : sizeof(double);
  }
  std::byte* next = array.make_room(std::size_t{1} * grid.own_cells[0] * grid.own_cells[1] *
                                    grid.own_cells[2] * array.components);
  grid.for_each_cell([&](const Vec<int, 3>& index) {
    for (int axis = 0; axis < array.components; ++axis, next += array.item_size) {
      if (is_floating) {
        store_real(next, array.item_size, field.at(index, axis));
      } else {
        std::memcpy(next, field.bytes_at(index), field.item_size);
      }
    }
  });
  return array;
}

[[gnu::cold]] inline VtkArray vtk_solids(const GridView& grid) {
  VtkArray array{"solid", NumberKind::whole, 1};
  std::byte* next =
      array.make_room(std::size_t{1} * grid.own_cells[0] * grid.own_cells[1] * grid.own_cells[2]);
  grid.for_each_cell(
      [&](const Vec<int, 3>& index) { *next++ = static_cast<std::byte>(grid.is_solid(index)); });
  return array;
}

/// This block's. An axis that the grid lacks has one coordinate, zero.
[[gnu::cold]] inline VtkArray vtk_coordinates(const GridView& grid, int axis) {
  VtkArray array{std::string_view("xyz").substr(axis, 1)};
  const int faces = axis < grid.dimension ? grid.own_cells[axis] + 1 : 1;
  std::byte* next = array.make_room(faces);
  for (int face = 0; face < faces; ++face, next += sizeof(double)) {
    store_real(next, sizeof(double),
               axis < grid.dimension ? grid.face(axis, grid.first[axis] + face) : 0);
  }
  return array;
}

/// The faces of the blocks from one rank's to another's.
[[gnu::cold, gnu::noinline]] inline std::string vtk_extent(const GridView& grid, int first,
                                                           int last) {
  const auto high = [&](int axis) {
    return axis < grid.dimension ? grid.cut(axis, grid.blocks->place_of(last)[axis] + 1) : 0;
  };
  const Vec<int, 3> low = grid.blocks->place_of(first);
  return message("Extent=\"", grid.cut(0, low[0]), ' ', high(0), ' ', grid.cut(1, low[1]), ' ',
                 high(1), ' ', grid.cut(2, low[2]), ' ', high(2), '"');
}

/// `arrays` has a PDataArray for each field.
[[gnu::cold]] inline void write_vtk_pieces(const std::filesystem::path& path, const GridView& grid,
                                           const std::string& arrays) {
  const int ranks = grid.blocks->size();
  write_vtk_file(path, "PRectilinearGrid", " Whole" + vtk_extent(grid, 0, ranks - 1),
                 no_compression, [&](std::ostream& file) {
                   file << "<PCellData>\n" << arrays << "</PCellData>\n<PCoordinates>\n";
                   for (const char* axis : {"x", "y", "z"}) {
                     file << VtkArray{axis}.listing();
                   }
                   file << "</PCoordinates>\n";
                   for (int rank = 0; rank < ranks; ++rank) {
                     file << "<Piece " << vtk_extent(grid, rank, rank) << vtk_source(path, rank);
                   }
                 });
}

/// Writes the chosen fields, and returns a PDataArray for each.
[[gnu::cold]] inline std::string write_vtk_fields(std::ostream& file, const FieldsView& fields,
                                                  const VtkOptions& options) {
  std::string listed;
  std::string known;
  const auto is_chosen = [&](std::string_view name) {
    known += message(known.empty() ? "\"" : ", \"", name, '"');
    bool chosen = options.fields.empty();
    for (const std::string& wanted : options.fields) {
      chosen = chosen || wanted == name;
    }
    return chosen;
  };
  const auto write = [&](const VtkArray& array) {
    array.write(file, options.compression);
    listed += array.listing();
  };
  fields.visit([&](const FieldView& field) {
    if (is_chosen(field.name)) {
      write(vtk_array_of(fields.grid, field, options.single_precision));
    }
  });
  if (fields.grid.has_solids && is_chosen("solid")) {
    write(vtk_solids(fields.grid));
  }
  for (const std::string& wanted : options.fields) {
    if (known.find(message('"', wanted, '"')) == std::string::npos) {
      throw InvalidInput(
          message("the field \"", wanted, "\" is asked for; the simulation has only ", known));
    }
  }
  return listed;
}

[[gnu::cold]] inline void write_vtk_grid(const std::filesystem::path& path,
                                         const FieldsView& fields, const VtkOptions& options) {
  const GridView& grid = fields.grid;
  const int rank = grid.blocks->rank();
  const bool whole = grid.blocks->size() == 1;
  if (!whole && path.extension().string() != ".pvtr") {
    throw InvalidInput(
        message("the VTK file is ", path, "; with several blocks its name must end in .pvtr"));
  }
  const std::string extent = vtk_extent(grid, rank, rank);
  std::string arrays;
  write_vtk_file(whole ? path : vtk_piece(path, rank), "RectilinearGrid", " Whole" + extent,
                 options.compression, [&](std::ostream& file) {
                   file << "<Piece " << extent << ">\n<CellData>\n";
                   arrays = write_vtk_fields(file, fields, options);
                   file << "</CellData>\n<Coordinates>\n";
                   for (int axis = 0; axis < 3; ++axis) {
                     vtk_coordinates(grid, axis).write(file, options.compression);
                   }
                   file << "</Coordinates>\n</Piece>\n";
                 });
  if (!whole && rank == 0) {
    write_vtk_pieces(path, grid, arrays);
  }
}

} // namespace detail

/// Writes the simulation's present fields, and `solid` if it has any, as a VTK rectilinear grid: a
/// `.vtr` file, or with several blocks a `.pvtr` file that lists one piece for each.
template <Simulation S>
void write_vtk(const std::filesystem::path& path, const S& simulation,
               const VtkOptions& options = {}) {
  detail::write_vtk_grid(path, detail::FieldsView(simulation), options);
}

} // namespace meniscus
