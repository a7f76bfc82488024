#pragma once

#include <meniscus/grid/archive.hpp>
#include <meniscus/interface/interface.hpp>

#include <functional>
#include <memory>
#include <span>
#include <string>

namespace examples {

template <int D>
using ElementVisitor = std::function<void(const meniscus::Vec<meniscus::Point<D>, D>&)>;

/// The interface's role as virtual functions.
template <meniscus::GridPolicy G> class AnyInterface {
public:
  virtual ~AnyInterface() = default;
  virtual void add_gas(const meniscus::Shape<G::dimension>& shape) = 0;
  virtual void add_liquid(const meniscus::Shape<G::dimension>& shape) = 0;
  virtual void advect(const meniscus::FaceField<G>& velocity, double dt, double liquid_gain) = 0;
  virtual void update_curvature() = 0;
  virtual void damp_ripples(double capillary_steps) = 0;
  virtual const meniscus::CellField<G>& fraction() const = 0;
  virtual const meniscus::CellField<G>& indicator() const = 0;
  virtual const meniscus::CellField<G>& curvature() const = 0;
  virtual const meniscus::CellField<G>* distance() const = 0;
  virtual std::span<const double> gas_outflow() const = 0;
  virtual void keep(meniscus::Archive& archive) = 0;
  virtual void visit_elements(const ElementVisitor<G::dimension>& visit) const = 0;
};

/// selected_interface.cpp has the choices, and is compiled once for each grid.
template <meniscus::GridPolicy G>
std::unique_ptr<AnyInterface<G>> make_interface(const G& grid, const std::string& name);

struct InterfaceChoice {
  std::string name = "vof";
};

/// An interface policy that is chosen at run time, for one virtual call a stage.
template <meniscus::GridPolicy G> class SelectedInterface {
public:
  using Options = InterfaceChoice;

  explicit SelectedInterface(const G& grid, const Options& options = {})
      : chosen_(make_interface(grid, options.name)) {}

  void add_gas(const meniscus::Shape<G::dimension>& shape) { chosen_->add_gas(shape); }
  void add_liquid(const meniscus::Shape<G::dimension>& shape) { chosen_->add_liquid(shape); }
  void advect(const meniscus::FaceField<G>& velocity, double dt, double liquid_gain = 0) {
    chosen_->advect(velocity, dt, liquid_gain);
  }
  void update_curvature() { chosen_->update_curvature(); }
  void damp_ripples(double capillary_steps) { chosen_->damp_ripples(capillary_steps); }
  const meniscus::CellField<G>& fraction() const { return chosen_->fraction(); }
  const meniscus::CellField<G>& indicator() const { return chosen_->indicator(); }
  const meniscus::CellField<G>& curvature() const { return chosen_->curvature(); }
  const meniscus::CellField<G>* distance() const { return chosen_->distance(); }
  std::span<const double> gas_outflow() const { return chosen_->gas_outflow(); }
  void keep(meniscus::Archive& archive) { chosen_->keep(archive); }

  /// Only a tracked front has any.
  void visit_elements(const ElementVisitor<G::dimension>& visit) const {
    chosen_->visit_elements(visit);
  }

private:
  std::unique_ptr<AnyInterface<G>> chosen_;
};

} // namespace examples
