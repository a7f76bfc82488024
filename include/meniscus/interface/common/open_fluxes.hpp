#pragma once

#include <meniscus/grid/domain.hpp>

#include <algorithm>
#include <concepts>
#include <span>
#include <vector>

namespace meniscus::detail {

/// The gas that an interface's sweeps take through the open sides. A sweep's own fluxes come from a
/// mirrored halo, which is wrong where fluid enters.
template <GridPolicy G> class OpenFluxes {
  static constexpr int D = G::dimension;

public:
  explicit OpenFluxes(const G& grid)
      : grid_(grid), gas_outflow_(grid.open_faces().size()), lacking_(gas_outflow_.size()) {}

  std::span<const double> gas_outflow() const { return gas_outflow_; }
  void set_outside(std::span<const double> gas) { outside_.assign(gas.begin(), gas.end()); }

  void begin_step() { std::fill(gas_outflow_.begin(), gas_outflow_.end(), 0); }

  /// Before the fraction changes. `flux(face)` is the sweep's velocity times its share of gas.
  void count(int axis, const CellField<G>& velocity, const CellField<G>& fraction, double dt,
             const std::invocable<OpenFace<D>> auto& flux) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      lacking_[item] = 0;
      if (open.axis == axis) {
        const double span = open.outward() * open.area * dt;
        const double swept = span * flux(open);
        const double volume = span * velocity[open.face];
        const double entering =
            outside_.empty() ? open.entering_gas(fraction[open.cell]) : outside_[item];
        gas_outflow_[item] = volume < 0 ? volume * entering : swept;
        lacking_[item] = (swept - gas_outflow_[item]) / grid_.metric().volume(open.cell);
      }
      ++item;
    }
  }

  /// After the sweep, calls `add(cell, fraction)` for each cell that it has left short.
  void correct(const std::invocable<Cell<D>, typename G::Scalar> auto& add) const {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (const double lacking = lacking_[item++]; lacking != 0) {
        add(open.cell, static_cast<typename G::Scalar>(lacking));
      }
    }
  }

  /// Counts a volume of gas as gone through the exits, and returns whether there are any. The last
  /// of a bubble or a drop leaves no interface to take up what the pressure solve left over.
  [[gnu::cold]] bool let_out(double volume, const FaceField<G>& velocity) {
    const auto outflow = [&](const OpenFace<D>& open) {
      return greater(open.outward() * open.area * velocity[open.axis][open.face], 0.0);
    };
    double total[] = {0};
    for (const OpenFace<D>& open : grid_.open_faces()) {
      total[0] += outflow(open);
    }
    grid_.communicator().sum(total);
    for (std::size_t item = 0; item < gas_outflow_.size() && total[0] > 0; ++item) {
      gas_outflow_[item] += volume * (outflow(grid_.open_faces()[item]) / total[0]);
    }
    return total[0] > 0;
  }

private:
  G grid_;
  std::vector<double> gas_outflow_;
  std::vector<double> lacking_;
  std::vector<double> outside_;
};

} // namespace meniscus::detail
