#include <dualbeat/geometry/mapped_grid.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>

namespace dualbeat {

std::vector<OwnedBox> distribute_boxes(MPI_Comm comm, const GridIndex &boxes)
{
  dealii::parallel::distributed::Triangulation<3> forest(comm);
  dealii::GridGenerator::subdivided_hyper_rectangle(forest, std::vector<unsigned>(boxes.begin(), boxes.end()),
                                                    dealii::Point<3>(),
                                                    dealii::Point<3>(boxes[0], boxes[1], boxes[2]));
  std::vector<OwnedBox> owned;
  for (const auto &leaf : forest.active_cell_iterators())
    if (leaf->is_locally_owned()) {
      const dealii::Point<3> centre = leaf->center();
      const GridIndex position{int(centre[0]), int(centre[1]), int(centre[2])};
      owned.push_back({position[0] + boxes[0] * (position[1] + boxes[1] * position[2]), position});
    }
  return owned;
}

} // namespace dualbeat
