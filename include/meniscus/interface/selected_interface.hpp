#pragma once

#include <meniscus/grid/archive.hpp>
#include <meniscus/interface/acls.hpp>
#include <meniscus/interface/front_tracking.hpp>
#include <meniscus/interface/mthinc.hpp>

#include <functional>
#include <memory>
#include <span>
#include <string>

namespace meniscus {
namespace detail {

template <int D> using ElementVisitor = std::function<void(const Vec<Point<D>, D>&)>;

/// The interface's role as virtual functions.
template <GridPolicy G> class AnyInterface {
public:
  virtual ~AnyInterface() = default;
  virtual void add_gas(const Shape<G::dimension>& shape) = 0;
  virtual void add_liquid(const Shape<G::dimension>& shape) = 0;
  virtual void advect(const FaceField<G>& velocity, double dt, double liquid_gain) = 0;
  virtual bool update_curvature(const Buoyancy<G>* buoyancy) = 0;
  virtual void damp_ripples(double capillary_steps) = 0;
  virtual void mind_ripples(const Ripples& ripples) = 0;
  virtual void set_outside(std::span<const double> gas) = 0;
  virtual bool has_markers() const = 0;
  virtual double capillary_gain() const = 0;
  virtual const CellField<G>& fraction() const = 0;
  virtual const CellField<G>& indicator() const = 0;
  virtual const CellField<G>& curvature() const = 0;
  virtual const CellField<G>* distance() const = 0;
  virtual std::span<const double> gas_outflow() const = 0;
  virtual void keep(Archive& archive) = 0;
  virtual void visit_elements(const ElementVisitor<G::dimension>& visit) const = 0;
};

template <GridPolicy G, InterfacePolicy<G> Policy>
class InterfaceAdapter final : public AnyInterface<G> {
public:
  explicit InterfaceAdapter(const G& grid) : policy_(grid, {}) {}

  void add_gas(const Shape<G::dimension>& shape) override { policy_.add_gas(shape); }
  void add_liquid(const Shape<G::dimension>& shape) override { policy_.add_liquid(shape); }
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain) override {
    policy_.advect(velocity, dt, liquid_gain);
  }
  bool update_curvature(const Buoyancy<G>* buoyancy) override {
    return detail::update_curvature(policy_, buoyancy);
  }
  void damp_ripples(double capillary_steps) override {
    if constexpr (DampsRipples<Policy>) {
      policy_.damp_ripples(capillary_steps);
    }
  }
  void mind_ripples(const Ripples& ripples) override {
    if constexpr (MindsRipples<Policy>) {
      policy_.mind_ripples(ripples);
    }
  }
  void set_outside(std::span<const double> gas) override { policy_.set_outside(gas); }
  bool has_markers() const override { return detail::has_markers<G>(policy_); }
  double capillary_gain() const override { return detail::capillary_gain<G>(policy_); }
  const CellField<G>& fraction() const override { return policy_.fraction(); }
  const CellField<G>& indicator() const override { return policy_.indicator(); }
  const CellField<G>& curvature() const override { return policy_.curvature(); }
  const CellField<G>* distance() const override { return distance_of<G>(policy_); }
  std::span<const double> gas_outflow() const override { return policy_.gas_outflow(); }
  void keep(Archive& archive) override { policy_.keep(archive); }
  void visit_elements(const ElementVisitor<G::dimension>& visit) const override {
    if constexpr (requires { policy_.visit_elements(visit); }) {
      policy_.visit_elements(visit);
    }
  }

private:
  Policy policy_;
};

template <GridPolicy G>
[[gnu::cold]] std::unique_ptr<AnyInterface<G>> make_interface(const G& grid,
                                                              const std::string& name) {
  if (name == "vof") {
    return std::make_unique<InterfaceAdapter<G, Mthinc<G>>>(grid);
  }
  if (name == "level-set") {
    return std::make_unique<InterfaceAdapter<G, Acls<G>>>(grid);
  }
  if (name == "front") {
    return std::make_unique<InterfaceAdapter<G, FrontTracking<G>>>(grid);
  }
  throw InvalidInput(
      message("there is no interface \"", name, R"("; it must be "vof", "level-set" or "front")"));
}

} // namespace detail

struct InterfaceChoice {
  /// "vof" for `Mthinc`, "level-set" for `Acls`, or "front", each with its default options.
  std::string name = "vof";
};

/// An interface policy that is chosen at run time, for one virtual call a stage.
template <GridPolicy G> class SelectedInterface {
public:
  using Options = InterfaceChoice;

  explicit SelectedInterface(const G& grid, const Options& options = {})
      : chosen_(detail::make_interface(grid, options.name)) {}

  void add_gas(const Shape<G::dimension>& shape) { chosen_->add_gas(shape); }
  void add_liquid(const Shape<G::dimension>& shape) { chosen_->add_liquid(shape); }
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain = 0) {
    chosen_->advect(velocity, dt, liquid_gain);
  }
  void update_curvature() { chosen_->update_curvature(nullptr); }
  bool update_curvature(const Buoyancy<G>& buoyancy) {
    return chosen_->update_curvature(&buoyancy);
  }
  void damp_ripples(double capillary_steps) { chosen_->damp_ripples(capillary_steps); }
  void mind_ripples(const Ripples& ripples) { chosen_->mind_ripples(ripples); }
  void set_outside(std::span<const double> gas) { chosen_->set_outside(gas); }
  bool has_markers() const { return chosen_->has_markers(); }
  double capillary_gain() const { return chosen_->capillary_gain(); }
  const CellField<G>& fraction() const { return chosen_->fraction(); }
  const CellField<G>& indicator() const { return chosen_->indicator(); }
  const CellField<G>& curvature() const { return chosen_->curvature(); }
  const CellField<G>* distance() const { return chosen_->distance(); }
  std::span<const double> gas_outflow() const { return chosen_->gas_outflow(); }
  void keep(Archive& archive) { chosen_->keep(archive); }

  /// Only a tracked front has any.
  void visit_elements(const detail::ElementVisitor<G::dimension>& visit) const {
    chosen_->visit_elements(visit);
  }

private:
  std::unique_ptr<detail::AnyInterface<G>> chosen_;
};

} // namespace meniscus
