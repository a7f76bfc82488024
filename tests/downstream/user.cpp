#include <meniscus/grid/sample.hpp>
#include <meniscus/grid/uniform_grid.hpp>

#include <Eigen/Core>

int main() {
  const meniscus::UniformGrid<2> grid({.cells = {4, 2}, .size = {4, 2}});
  meniscus::Field<double, 2> field(grid);
  sample(grid, field, [](meniscus::Point<2> x) { return Eigen::Vector2d(x[0], x[1]).sum(); });
  return xt::amax(field.array())() == 5 ? 0 : 1;
}
