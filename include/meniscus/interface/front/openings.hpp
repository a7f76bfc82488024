#pragma once

// What crosses the open sides beside a front. Gas leaves by the share of each face that lies behind
// the front, and the sheet there is held to that volume.

#include <meniscus/interface/front/volume.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class FrontOpenings {
  static constexpr int D = G::dimension;

public:
  explicit FrontOpenings(const G& grid)
      : grid_(grid), faces_(grid.open_faces().size()), gas_outflow_(faces_.size()) {
    inlets_.reserve(faces_.size());
  }

  std::span<const double> gas_outflow() const { return gas_outflow_; }

  void set_outside(std::span<const double> gas) { outside_.assign(gas.begin(), gas.end()); }

  /// The faces through which the last velocity brings a given phase.
  std::span<const OpenFace<D>> inlets() const { return inlets_; }

  /// Finds what crosses in `dt`. Returns whether an inlet lacks the front that its phase needs.
  [[gnu::cold, gnu::noinline]] bool cross(const FrontRaster<D>& raster,
                                          const CellField<G>& fraction,
                                          const FaceField<G>& velocity, double dt) {
    find_shares(raster, fraction);
    inlets_.clear();
    bool lacks_front = false;
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      Face& face = faces_[item];
      face.outflow = open.outward() * open.area * dt * velocity[open.axis][open.face];
      const double share = clamped(face.gas, 0.0, 1.0);
      OpenFace<D> inlet = open;
      inlet.given_gas = outside_.empty() ? open.given_gas : outside_[item];
      gas_outflow_[item++] = face.outflow * (face.outflow < 0 ? inlet.entering_gas(share) : share);
      // Where a surface stands across the side, the front that is there goes on.
      if (face.outflow < 0 && (inlet.given_gas == 0 || inlet.given_gas == 1)) {
        inlets_.push_back(inlet);
        lacks_front = lacks_front || std::abs(share - inlet.given_gas) > 0.75;
      }
    }
    return grid_.communicator().any(lacks_front);
  }

  /// The flux through a sheet takes no heed of the phase that an inlet brings.
  void owe_inflows(SheetVolumes<D>& volumes, double unit_volume) const {
    for (std::size_t item = 0; item < faces_.size(); ++item) {
      if (const Face& face = faces_[item]; face.sheet >= 0) {
        volumes.owe(face.sheet, (face.gas * face.outflow - gas_outflow_[item]) / unit_volume);
      }
    }
  }

  /// Counts a volume of gas as gone through the exits beside the front, and returns whether there
  /// are any. The last of a bubble or a drop goes this way, as it cannot shrink by more than it
  /// has.
  [[gnu::cold, gnu::noinline]] bool let_out(double volume, const CellField<G>& fraction) {
    const auto weight = [&](std::size_t item) {
      const double gas = fraction[grid_.open_faces()[item].cell];
      return faces_[item].sheet >= 0 || gas * (1 - gas) > 0 ? greater(faces_[item].outflow, 0.0)
                                                            : 0;
    };
    double total[] = {0};
    for (std::size_t item = 0; item < faces_.size(); ++item) {
      total[0] += weight(item);
    }
    grid_.communicator().sum(total);
    for (std::size_t item = 0; item < faces_.size() && total[0] > 0; ++item) {
      gas_outflow_[item] += volume * (weight(item) / total[0]);
    }
    return total[0] > 0;
  }

private:
  struct Face {
    /// Its share that lies behind the front, and a sheet in the cell beside it or -1.
    double gas = 0;
    int sheet = -1;
    /// The volume of both phases.
    double outflow = 0;
  };

  [[gnu::cold]] void find_shares(const FrontRaster<D>& raster, const CellField<G>& fraction) {
    const std::span<const OpenFace<D>> open = grid_.open_faces();
    for (std::size_t item = 0; item < open.size(); ++item) {
      faces_[item] = {.gas = fraction[open[item].cell]};
    }
    // The faces are in this order.
    const auto key = [](const OpenFace<D>& face) {
      return std::pair(2 * face.axis + static_cast<int>(face.end), face.cell.offset);
    };
    for (const FrontPiece<D>& piece : raster.pieces()) {
      for (int side = 0; side < 2 * D; ++side) {
        const int axis = side / 2;
        const bool low = side % 2 == 0;
        if (piece.cell.index[axis] != (low ? 0 : grid_.layout().cells()[axis] - 1)) {
          continue;
        }
        const std::pair wanted(side, piece.cell.offset);
        const auto found = std::ranges::lower_bound(open, wanted, {}, key);
        if (found != open.end() && key(*found) == wanted) {
          Face& face = faces_[found - open.begin()];
          face.gas += (low ? piece.area[axis] : 0) - piece.moment[axis];
          face.sheet = greater(face.sheet, piece.sheet);
        }
      }
    }
  }

  G grid_;
  std::vector<Face> faces_;
  std::vector<double> gas_outflow_;
  std::vector<double> outside_;
  std::vector<OpenFace<D>> inlets_;
};

} // namespace meniscus::detail
