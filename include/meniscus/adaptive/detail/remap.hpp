#pragma once

// A simulation's state on its way from one grid to another. It is an archive: the old simulation is
// saved into it, and the new one loads from it, so whatever has a `keep` is remapped.

#include <meniscus/adaptive/detail/axis_remap.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/io/detail/simulation_view.hpp>

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace meniscus::detail {

class Remap final : public Archive {
public:
  /// It saves a simulation on that grid.
  [[gnu::cold]] Remap(const Lattice& lattice, const LatticeFaces& faces, const GridView& grid)
      : lattice_(lattice), geometry_(grid.geometry), from_(faces, grid) {}

  /// From now on it loads one on that grid.
  [[gnu::cold]] void turn_to(const LatticeFaces& faces, const GridView& grid) {
    remaps_.clear();
    to_.emplace(faces, grid);
  }

  bool is_loading() const override { return to_.has_value(); }
  bool changes_grid() const override { return true; }

private:
  using Kind = AxisRemap::Kind;

  struct Blocks {
    [[gnu::cold]] Blocks(LatticeFaces given, const GridView& grid)
        : faces(std::move(given)), communicator(*grid.blocks) {
      for (int axis = 0; axis < 3; ++axis) {
        for (int block = 0; block <= communicator.blocks()[axis]; ++block) {
          cuts[axis].push_back(grid.cut(axis, block));
        }
      }
    }

    LatticeFaces faces;
    Communicator communicator;
    Vec<std::vector<int>, 3> cuts;
  };

  /// A field's cells and halo, with x fastest.
  struct Stored {
    Vec<int, 3> extent;
    std::vector<double> values;
  };

  /// The remap along each axis that gives one new block.
  using Remaps = Vec<const AxisRemap*, 3>;

  int halo(const FieldData& field, int axis) const {
    return axis < lattice_.dimension ? field.halo : 0;
  }

  Vec<int, 3> extent(const FieldData& field) const {
    return per_axis<3>([&](int axis) { return field.cells[axis] + 2 * halo(field, axis); });
  }

  [[gnu::cold]] void keep_field(const std::string& name, const FieldData& field) override {
    if (!to_) {
      const Vec<int, 3> size = extent(field);
      Stored& stored =
          fields_[name] = {size, std::vector<double>(std::size_t{1} * size[0] * size[1] * size[2])};
      copy(field, stored.values.data());
      return;
    }
    const Remaps remaps = remaps_of(field, to_->communicator.rank());
    fetch(field, stored(fields_, name), remaps);
    Vec<std::ptrdiff_t, 3> size =
        per_axis<3>([&](int a) { return std::ptrdiff_t{remaps[a]->sources()}; });
    for (int axis = 0; axis < lattice_.dimension; ++axis) {
      const std::ptrdiff_t length = (axis > 0 ? size[0] : 1) * (axis > 1 ? size[1] : 1);
      const std::ptrdiff_t lines = size[0] * size[1] * size[2] / (length * size[axis]);
      const std::ptrdiff_t targets = remaps[axis]->targets();
      next_.resize(lines * targets * length);
      for (std::ptrdiff_t line = 0; line < lines; ++line) {
        remaps[axis]->apply(&values_[line * size[axis] * length], &next_[line * targets * length],
                            length);
      }
      size[axis] = targets;
      std::swap(values_, next_);
    }
    copy(field, values_.data());
  }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    if (to_) {
      numbers = stored(numbers_, name);
    } else {
      numbers_[name] = numbers;
    }
  }

  [[gnu::cold]] void keep_rows(const std::string& name, int width, std::vector<double>& own,
                               const RowTest& is_mine) override {
    if (!to_) {
      from_.communicator.gather(own, numbers_[name]);
      return;
    }
    own.clear();
    const std::span<const double> all = stored(numbers_, name);
    for (std::size_t first = 0; first < all.size(); first += width) {
      if (const auto row = all.subspan(first, width); is_mine(row)) {
        own.insert(own.end(), row.begin(), row.end());
      }
    }
  }

  template <std::movable T>
  static const T& stored(const std::map<std::string, T>& all, const std::string& name) {
    const auto found = all.find(name);
    if (found == all.end()) {
      throw InvalidInput(message("the flow on the new grid has ", name,
                                 ", which the old one lacks; it must be set up alike each time"));
    }
    return found->second;
  }

  /// From the field while saving, and into it while loading.
  void copy(const FieldData& field, double* values) const {
    const auto copy_as = [&]<Number T>(T* origin) {
      const Vec<int, 3> size = extent(field);
      for (int row = 0; row < size[1] * size[2]; ++row, values += size[0]) {
        T* const cells = origin - field.halo + (row % size[1] - halo(field, 1)) * field.stride[1] +
                         (row / size[1] - halo(field, 2)) * field.stride[2];
        if (to_) {
          std::transform(values, values + size[0], cells,
                         [](double x) { return static_cast<T>(x); });
        } else {
          std::transform(cells, cells + size[0], values,
                         [](T x) { return static_cast<double>(x); });
        }
      }
    };
    if (field.is_floating) {
      field.item_size == sizeof(float) ? copy_as(static_cast<float*>(field.origin))
                                       : copy_as(static_cast<double*>(field.origin));
    } else if (field.item_size <= 2) {
      field.item_size == 1 ? copy_as(static_cast<std::int8_t*>(field.origin))
                           : copy_as(static_cast<std::int16_t*>(field.origin));
    } else {
      field.item_size == 4 ? copy_as(static_cast<std::int32_t*>(field.origin))
                           : copy_as(static_cast<std::int64_t*>(field.origin));
    }
  }

  AxisFaces old_faces(int axis) const { return {from_.faces[axis], lattice_.periodic[axis]}; }

  [[gnu::cold]] Remaps remaps_of(const FieldData& field, int rank) {
    const Blocks& to = to_.value();
    return per_axis<3>([&](int axis) -> const AxisRemap* {
      Kind kind = field.is_floating ? Kind::mean : Kind::label;
      if (axis == field.face_axis) {
        kind = field.is_flux ? Kind::flux_along : Kind::value_along;
      } else if (field.is_flux) {
        kind = Kind::flux_across;
      }
      const int block = to.communicator.place_of(rank)[axis];
      const int layers = halo(field, axis);
      const AxisRemap::Axis along{old_faces(axis),
                                  {to.faces[axis], lattice_.periodic[axis]},
                                  geometry_[axis],
                                  lattice_.origin[axis] / lattice_.width[axis]};
      return &remaps_
                  .try_emplace({axis, kind, block, layers}, along, kind,
                               to.cuts[axis][block] - layers, to.cuts[axis][block + 1] + layers,
                               layers)
                  .first->second;
    });
  }

  /// Of the entries that a remap reads, those that an old block holds: where each lies among the
  /// sources, and in the block's storage.
  std::vector<std::pair<int, int>> held(const FieldData& field, const AxisRemap& remap, int axis,
                                        int rank) const {
    const std::vector<int>& cuts = from_.cuts[axis];
    const int block = from_.communicator.place_of(rank)[axis];
    std::vector<std::pair<int, int>> entries;
    for (int source = 0; source < remap.sources(); ++source) {
      const int index = old_faces(axis).home(remap.first_source() + source);
      if (const int cell = clamped(index, 0, cuts.back() - 1);
          cell >= cuts[block] && cell < cuts[block + 1]) {
        entries.emplace_back(source, index - cuts[block] + halo(field, axis));
      }
    }
    return entries;
  }

  /// Calls `visit(among the sources, in the storage)` for what the old block gives to a new one.
  void for_each_held(const FieldData& field, const Remaps& remaps, int rank,
                     const Vec<int, 3>& storage, const auto& visit) const {
    const auto entries = per_axis<3>([&](int a) { return held(field, *remaps[a], a, rank); });
    for (const auto& [k, own_k] : entries[2]) {
      for (const auto& [j, own_j] : entries[1]) {
        const std::ptrdiff_t row =
            (std::ptrdiff_t{k} * remaps[1]->sources() + j) * remaps[0]->sources();
        const std::ptrdiff_t own_row = (std::ptrdiff_t{own_k} * storage[1] + own_j) * storage[0];
        for (const auto& [i, own_i] : entries[0]) {
          visit(row + i, own_row + own_i);
        }
      }
    }
  }

  /// Brings the old entries that this block's remaps read into `values_`.
  [[gnu::noinline]] void fetch(const FieldData& field, const Stored& own, const Remaps& remaps) {
    const Communicator& blocks = from_.communicator;
    values_.resize(std::size_t{1} * remaps[0]->sources() * remaps[1]->sources() *
                   remaps[2]->sources());
    for_each_held(
        field, remaps, blocks.rank(), own.extent,
        [&](std::ptrdiff_t source, std::ptrdiff_t at) { values_[source] = own.values[at]; });
    std::vector<std::vector<double>> outgoing(blocks.size());
    for (int peer = 0; peer < blocks.size(); ++peer) {
      if (peer != blocks.rank()) {
        for_each_held(
            field, remaps_of(field, peer), blocks.rank(), own.extent,
            [&](std::ptrdiff_t, std::ptrdiff_t at) { outgoing[peer].push_back(own.values[at]); });
      }
    }
    std::vector<double> incoming;
    blocks.all_to_all(outgoing, incoming);
    auto next = incoming.begin();
    for (int peer = 0; peer < blocks.size(); ++peer) {
      if (peer != blocks.rank()) {
        for_each_held(field, remaps, peer, {},
                      [&](std::ptrdiff_t source, std::ptrdiff_t) { values_[source] = *next++; });
      }
    }
  }

  Lattice lattice_;
  Vec<Geometry, 3> geometry_;
  Blocks from_;
  std::optional<Blocks> to_;
  std::map<std::string, Stored> fields_;
  std::map<std::string, std::vector<double>> numbers_;
  /// By axis, kind, new block and width of the halo.
  std::map<std::tuple<int, Kind, int, int>, AxisRemap> remaps_;
  std::vector<double> values_;
  std::vector<double> next_;
};

} // namespace meniscus::detail
