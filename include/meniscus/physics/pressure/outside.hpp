#pragma once

#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/domain.hpp>

#include <map>
#include <span>
#include <vector>

namespace meniscus::detail {

/// The gas's share of the fluid that lies beyond each open face: what its side says, or else what
/// was inside at the start.
template <GridPolicy G> class Outside {
  static constexpr int D = G::dimension;

public:
  Outside(const G& grid, const CellField<G>& fraction) : grid_(grid) { copy(fraction); }

  std::span<const double> gas() const { return gas_; }

  /// Version 1 lacks it. The set-up's own start stands in if `has_start`, and else the fraction.
  [[gnu::cold]] void keep(Archive& archive, const CellField<G>& fraction, bool has_start) {
    if (archive.version() < 2) {
      if (archive.is_loading() && !has_start) {
        copy(fraction);
      }
      return;
    }
    if (archive.changes_grid()) {
      remap(archive);
      return;
    }
    std::vector<double> rows;
    std::map<double, std::size_t> items;
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      const auto name = static_cast<double>(2 * (D * grid_.global_number(open.cell) + open.axis) +
                                            static_cast<int>(open.end));
      if (open.given_gas < 0) {
        rows.insert(rows.end(), {name, gas_[item]});
        items[name] = item;
      }
      ++item;
    }
    archive.rows("outside", 2, rows,
                 [&](std::span<const double> row) { return items.contains(row[0]); });
    for (std::size_t row = 0; row < rows.size(); row += 2) {
      if (const auto found = items.find(rows[row]); found != items.end()) {
        gas_[found->second] = rows[row + 1];
      }
    }
  }

private:
  [[gnu::cold]] void remap(Archive& archive) {
    if (!grid_.has_open_side()) {
      return;
    }
    FaceField<G> faces(grid_);
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      faces[open.axis][open.face] = static_cast<typename G::Scalar>(gas_[item++]);
    }
    archive.face_values("outside", faces);
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      gas_[item++] = open.entering_gas(faces[open.axis][open.face]);
    }
  }

  void copy(const CellField<G>& fraction) {
    gas_.clear();
    for (const OpenFace<D>& open : grid_.open_faces()) {
      gas_.push_back(open.entering_gas(fraction[open.cell]));
    }
  }

  G grid_;
  std::vector<double> gas_;
};

} // namespace meniscus::detail
