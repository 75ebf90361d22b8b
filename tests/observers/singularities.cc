// The finder of phase singularities, on known and on random fields, for each kind of cell.

#include <testing.h>

#include <dualbeat/base/hashing.h>
#include <dualbeat/observers/singularity_finder.h>

using namespace dualbeat;
using namespace testing;

namespace {

using Function = std::function<double(const Vec3 &)>;

/// The results are on rank 0, which alone prints.
std::vector<Singularity> zeros_of(const Mesh &mesh, const Function &now, const Function &earlier)
{
  return SingularityFinder(mesh).find(transformed(mesh.points, now), transformed(mesh.points, earlier),
                                      [](int) { return true; });
}

bool is_on_boundary(const Vec3 &point)
{
  return any_of(point.x, [](double x) { return std::abs(std::abs(x - 0.5) - 0.5) < 1e-9; });
}

Function noise(int seed)
{
  return [seed](const Vec3 &x) { // with many exact zeros
    return double(mixed(mixed(seed) + std::lround(1e4 * dot(x, {1, 37, 911}))) % 7) - 3;
  };
}

} // namespace

void run_test(MPI_Comm comm)
{
  const bool is_silent = rank_of(comm) != 0;
  for (const auto &[name, cells] : BoxFile::kinds) {
    if (BoxFile::dimension_of(cells) == 1)
      continue;
    const BoxFile box({8, 8, 8}, cells, 0.2, [](const Vec3 &s) { return s; });
    const Problem problem(comm, box.settings() + Settings{"Tissue/Model=monodomain", "DD/Subdomains=2"});
    // cos(θ - ω t), now and a quarter of a turn earlier, turns counterclockwise about a slanted line.
    const Function now = [](const Vec3 &x) { return x[0] - 0.41 - 0.2 * x[2]; },
                   earlier = [](const Vec3 &x) { return 0.53 - x[1]; };
    const std::vector<Singularity> line = zeros_of(problem.mesh, now, earlier);
    const auto is_on_line = [&](const Vec3 &x) { return std::hypot(now(x), earlier(x)) < 1e-6; };
    check("one linear singularity, " + name,
          is_silent || (line.size() == 1 && line[0].charge == 1 && all_of(line[0].points, is_on_line)));
    if (BoxFile::dimension_of(cells) == 2)
      continue;

    const std::vector<Singularity> ring = zeros_of(
        problem.mesh, [](const Vec3 &x) { return std::hypot(x[0] - 0.5, x[1] - 0.5) - 0.3; },
        [](const Vec3 &x) { return x[2] - 0.45; });
    check("one ring, " + name, is_silent || (ring.size() == 1 && ring[0].charge == 0 &&
                                             norm(ring[0].points[0] - ring[0].points.back()) < 1e-9));
    const std::vector<Singularity> tangle = zeros_of(problem.mesh, noise(1), noise(2));
    const auto is_whole = [](const Singularity &one) {
      return one.charge == 0 || (is_on_boundary(one.points.front()) && is_on_boundary(one.points.back()));
    };
    check("no filament ends inside, " + name, is_silent || (tangle.size() > 10 && all_of(tangle, is_whole)));
  }
}
