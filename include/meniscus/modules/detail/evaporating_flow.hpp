#pragma once

// What a mass flux j through the interface does to the flow, whatever sets it. With n pointing into
// the gas,
//
//   [u].n = j (1 / rho_v - 1 / rho_l),   [p] = -j [u].n,
//
// and the interface moves by -j / rho_l relative to the liquid. The flow's velocity takes its jump
// a few cells inside the gas, where the density is uniform, so it goes on smoothly from the liquid
// through the interface's profile. Heat and vapour move with the gas's true velocity.

#include <meniscus/modules/detail/heat.hpp>
#include <meniscus/physics/phase_change/handed_flux.hpp>

#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class EvaporatingFlow : public Module<G>, public MassTransfer<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// The mass that has evaporated since the start, less what has condensed.
  double evaporated() const { return evaporated_; }

  /// Per area and time, in the cells beside the interface. It is zero elsewhere.
  const CellField<G>& mass_flux() const { return mass_flux_; }

  StepLimit step_limit(const FlowState<G>& /*state*/) const override {
    return {most_crossed / crossing_rate_, "phase change"};
  }

  void keep(Archive& archive) override {
    archive.part("jump", jump_);
    archive.part("recession", recession_);
    archive("mass_flux", mass_flux_);
    archive("evaporated", evaporated_);
    archive("vanished", parts().exchange.vanished);
  }

protected:
  using Parts = typename MassTransfer<G>::Parts;

  /// Both kinds have one name, since a flow takes only one.
  explicit EvaporatingFlow(const G& grid)
      : Module<G>("phase_change"), grid_(grid), jump_(grid), recession_(grid), dilatation_(grid),
        moving_(grid), mass_flux_(grid) {}

  const G& grid() const { return grid_; }
  const Parts& parts() const { return parts_.value(); }

  /// The mass per time that evaporates at each cut, and the volume that a unit of it gains.
  virtual std::span<const double> rates() const = 0;
  virtual double swelling(std::size_t cut) const = 0;

  /// Once the rates are known, before the projection.
  void set_jump(const HeatLevel<G>& level) {
    geometry_ = &level.geometry;
    layers_ = &level.layers;
    jump_.spread(cuts(), *layers_,
                 [&](std::size_t item) { return rates()[item] * swelling(item); });
    find_mass_flux();
  }

  /// Once the projection has corrected them, and that mass has evaporated in all. Returns the
  /// volume that the liquid gains.
  double set_recession(double mass, double liquid_density) {
    evaporated_ += mass;
    recession_.spread(cuts(), *layers_,
                      [&](std::size_t item) { return rates()[item] / liquid_density; });
    crossing_rate_ = greater(jump_.crossing_rate(), recession_.crossing_rate());
    find_mass_flux();
    return -mass / liquid_density;
  }

  std::span<const Cut<D>> cuts() const { return geometry_->cuts(); }

  void constrain(const StepTimes& step, CellField<G>& rhs) override {
    jump_.deposit(*layers_, 1 / step.kick, rhs);
  }

private:
  /// The cells that the vapour may cross in a step, relative to the interface.
  static constexpr double most_crossed = 0.5;

  void attach(const Parts& parts) override { parts_.emplace(parts); }

  const FaceField<G>& receding_velocity(const FaceField<G>& flow) override {
    return recession_.added_to(flow, -1, moving_);
  }

  /// Gas streams through the profile and dilates there for as long as the interface lasts. If that
  /// moved the profile, it would tear it apart.
  const FaceField<G>& interface_velocity(const FaceField<G>& liquid) override {
    dilatation_.drain(liquid, *layers_);
    return dilatation_.added_to(receding_velocity(liquid), -1, moving_);
  }

  double interface_rate() const override {
    return maximum(grid_, grid_.interior(),
                   [metric = grid_.metric(), u = moving_.read()](Cell<D> c) {
                     T rate = 0;
                     for_each_axis<D>([&](int a) {
                       rate = greater(rate, std::abs(u[a][c]) * metric.inverse_width(a, c));
                     });
                     return rate;
                   });
  }

  const FaceField<G>& vapour_velocity(const FaceField<G>& flow) override {
    return jump_.added_to(flow, 1, moving_);
  }

  void find_mass_flux() {
    CellField<G>& area = moving_[0];
    mass_flux_.fill(0);
    area.fill(0);
    for (std::size_t item = 0; const Cut<D>& cut : cuts()) {
      for (const Cell<D> cell : cut.cell) {
        area[cell] += static_cast<T>(geometry_->seen_area(cut));
        mass_flux_[cell] += static_cast<T>(rates()[item]);
      }
      ++item;
    }
    for (const int phase : both_phases) {
      for (const auto& host : layers_->hosts(phase)) {
        mass_flux_[host.cell] /= host.owned ? area[host.cell] : 1;
      }
    }
    fill_halo(grid_, mass_flux_, {.width = 1});
  }

  /// The vapour's inertia, as it speeds up through the jump, already gives half of the recoil.
  void push(const StepTimes& step, const FaceField<G>& inverse_density,
            FaceField<G>& velocity) override {
    for (std::size_t item = 0; const Cut<D>& cut : cuts()) {
      const double recoil = square(mass_flux_[cut.cell[gas_phase]]) * swelling(item++) / 2;
      velocity[cut.axis][cut.face] -= static_cast<T>(
          cut.towards_gas() * step.kick * recoil * inverse_density[cut.axis][cut.face] *
          grid_.metric().inverse_distance(cut.axis, cut.face));
    }
  }

  G grid_;
  /// The gas's velocity less the flow's, and the liquid's less the interface's.
  HandedFlux<G> jump_;
  HandedFlux<G> recession_;
  HandedFlux<G> dilatation_;
  FaceField<G> moving_;
  CellField<G> mass_flux_;
  std::optional<Parts> parts_;
  /// Those of the step's middle.
  const InterfaceCuts<G>* geometry_ = nullptr;
  const PhaseLayers<G>* layers_ = nullptr;
  double crossing_rate_ = 0;
  double evaporated_ = 0;
};

} // namespace meniscus::detail
