#include <dualbeat/simulation/inspection.h>

#include <dualbeat/discretization/front_fit.h>
#include <dualbeat/geometry/fibres/wall_surfaces.h>
#include <dualbeat/output/files.h>
#include <dualbeat/simulation/parameters.h>

#include <iomanip>
#include <set>

namespace dualbeat {
namespace {

using Unit = MeshFileParameters::Unit;

const std::string starter_model = "ten-tusscher-2006";
/// In cm: the cells and the size of a usual cardiac mesh.
constexpr double usual_edge = 0.04, usual_extent = 5;
/// In widths of the front: up to where a wave is right as it is, and up to where the correction makes it so.
constexpr double resolving_edge = 1.5, correctable_edge = 12;

double mean_edge(const MeshData &mesh)
{
  double sum = 0, count = 0;
  for (int c = 0; c < mesh.n_cells(); ++c)
    if (!mesh.is_bath(c))
      for (const auto &[a, b] : mesh.shape(c).edges) {
        sum += norm(mesh.points[mesh.cell(c)[a]] - mesh.points[mesh.cell(c)[b]]);
        ++count;
      }
  return sum / count;
}

/// `mesh` has the file's own numbers.
Unit likely_unit(const MeshData &mesh, MeshFileParameters file)
{
  const double edge = mean_edge(mesh), extent = mesh.extent();
  std::pair<double, Unit> best{HUGE_VAL, Unit::cm};
  for (const Unit unit : {Unit::m, Unit::cm, Unit::mm, Unit::um}) {
    file.unit = unit;
    const double scale = file.centimetres_per_unit();
    const bool is_allowed = scale * extent >= file.smallest_extent && scale * extent <= file.largest_extent;
    best = std::min(best, {std::abs(std::log(scale * edge / usual_edge)) +
                               std::abs(std::log(scale * extent / usual_extent)) / 2 + (is_allowed ? 0 : 100),
                           unit});
  }
  return best.second;
}

class Inspection {
public:
  Inspection(const Path &file, std::vector<std::string> overrides)
      : parameters("--inspect"), settings(std::move(overrides))
  {
    settings.insert(settings.begin(),
                    {"Geometry/Type=file", "Geometry/File/Name=" + file.string(),
                     "Discretization/Front correction=auto", "Tissue/Ionic model=" + starter_model,
                     "Time/End=20", "Output/Directory=output/" + file.stem().string()});
    parameters.apply(read_statements("", settings));
    read();
    describe_groups();
    describe_pieces();
    describe_fibres();
    describe_resolution();
    for (const std::string &note : notes)
      text << note << "\n";
    write_starter(file.stem().string() + ".prm");
  }

  std::ostringstream text;

private:
  template <class... Parts>
  void say(const char *topic, const Parts &...parts)
  {
    text << std::left << std::setw(12) << topic << concat(std::setprecision(3), parts...) << "\n";
  }

  void read()
  {
    MeshFileParameters &file = parameters.geometry.file, any_size = file;
    any_size.unit = Unit::cm;
    any_size.smallest_extent = 0;
    any_size.largest_extent = HUGE_VAL;
    mesh = read_mesh_file(any_size, parameters.geometry.fibres.source == FibreParameters::Source::automatic,
                          notes);
    find_baths();
    const bool is_guessed = !file.origin.is_set("Length unit");
    if (is_guessed) {
      file.unit = likely_unit(mesh, file);
      settings.push_back(concat("Geometry/File/Length unit=", file.unit_name()));
    }
    for (Vec3 &point : mesh.points)
      point = file.centimetres_per_unit() * point;
    describe_cells();
    say("Unit:", file.unit_name(),
        is_guessed ? ", guessed from the sizes; --set \"Geometry/File/Length unit=...\" gives another" : "");
    say("Size:", mesh.extent(), " cm across, with edges of ", mean_edge(mesh), " cm");
  }

  void find_baths()
  {
    if (parameters.tissue.has_bath())
      return;
    std::vector<int> baths(mesh.n_cells());
    std::vector<std::string> names;
    for (const Group &group : mesh.groups)
      if (group.sounds_like_bath()) {
        names.push_back(group.name);
        for (const int c : group.members)
          baths[c] = 1;
      }
    if (names.empty() || !contains(baths, 0))
      return;
    mesh.baths = baths;
    settings.insert(settings.end(), {"Region Bath/Type=bath", "Region Bath/Shape=tag",
                                     "Region Bath/Tag=" + join(names, ", ")});
    say("Bath:", join(names, ", "), ", by name; the sizes below are the tissue's");
  }

  void describe_cells()
  {
    const auto counts = mesh.count_kinds();
    std::string cells;
    for (int k = n_cell_kinds - 1; k >= 0; --k)
      if (const CellShape &shape = shape_of(static_cast<CellKind>(k)); counts[k] > 0) {
        cells += concat(std::llround(counts[k]), " ", counts[k] == 1 ? shape.name : shape.plural, ", ");
        dimensions.insert(shape.dimension);
      }
    say("Cells:", cells, mesh.points.size(), " nodes");
    if (dimensions.count(2) > 0)
      say("Thickness:", mesh.thin.thickness, " cm, by Geometry/File/Thickness");
    if (dimensions.count(1) > 0)
      say("Cables:", mesh.thin.cross_section, " cm², by Geometry/File/Cross section");
  }

  void describe_groups()
  {
    add_surfaces_from_shape(mesh, parameters.geometry.fibres, notes);
    tagged = with_node_groups(mesh);
    for (const bool of_cells : {true, false}) {
      std::vector<std::string> groups;
      for (const Group &group : tagged.groups)
        if (group.of_cells == of_cells)
          groups.push_back(
              concat(group.description(), " with ", group.members.size(), of_cells ? " cells" : " nodes"));
      say(of_cells ? "Cell tags:" : "Surfaces:",
          groups.empty() ? "none" : join(groups, "\n" + std::string(12, ' ')));
    }
  }

  /// The starter keeps the largest piece, if tags tell it from the others.
  void describe_pieces()
  {
    const std::vector<std::vector<int>> pieces = mesh.pieces();
    main_piece = pieces[0];
    if (pieces.size() == 1)
      return say("Pieces:", 1);
    std::vector<std::string> own_tags;
    std::set<int> covered;
    for (const Group &group : tagged.groups)
      if (group.of_cells &&
          std::includes(main_piece.begin(), main_piece.end(), group.members.begin(), group.members.end())) {
        own_tags.push_back(std::to_string(group.number));
        covered.insert(group.members.begin(), group.members.end());
      }
    const bool is_kept = covered.size() == main_piece.size();
    if (is_kept)
      settings.push_back("Geometry/File/Keep tags=" + join(own_tags, ", "));
    say("Pieces:", pieces.size(), "; the largest has ", main_piece.size(), " cells",
        is_kept ? ", and is kept by its tags" : ", and no tags of its own, so all are kept");
  }

  void describe_fibres()
  {
    const FibreParameters &fibres = parameters.geometry.fibres;
    if (*dimensions.rbegin() == 1)
      return say("Fibres:", "along the cables");
    if (fibres.source == FibreParameters::Source::uniform)
      return say("Fibres:", "uniform");
    if (!mesh.fibres.frames.empty())
      return say("Fibres:", mesh.fibres.on_cells ? "on the cells" : "on the nodes",
                 mesh.fibres.has_sheets ? ", with sheets" : "");
    if (const std::optional<WallSurfaces> surfaces = wall_surfaces())
      return say("Fibres:", "none; the rule for ", surfaces->right ? "two ventricles" : "one ventricle",
                 " applies");
    settings.emplace_back("Geometry/Fibres/Source=uniform");
    say("Fibres:", "none, and no surfaces for the rule; uniform ones stand in");
  }

  std::optional<WallSurfaces> wall_surfaces() const
  {
    try {
      Notes of_the_run;
      return dimensions.count(3) > 0
                 ? std::optional(WallSurfaces(tagged, parameters.geometry.fibres, of_the_run))
                 : std::nullopt;
    } catch (const Error &) {
      return std::nullopt;
    }
  }

  void describe_resolution()
  {
    const TissueParameters &tissue = parameters.tissue;
    const Vec3 sigma = in_series(tissue.intracellular, tissue.extracellular);
    const auto width = [&](int d) {
      return std::sqrt(tissue.model_of(nullptr).front_time * sigma[d] / tissue.capacitance_per_volume());
    };
    const double edge = mean_edge(mesh) / std::exp2(parameters.geometry.file.refinements),
                 across = edge / width(1);
    say("Wavefront:", "an edge is ", edge / width(0), " of its widths along the fibres, and ", across,
        " across them, with ", tissue.model_of(nullptr).name, ": ",
        across <= resolving_edge ? "it is resolved"
        : across <= correctable_edge
            ? "it needs the front correction"
            : concat("too coarse; with the front correction it needs Geometry/File/Refinements = ",
                     parameters.geometry.file.refinements + std::ceil(std::log2(across / correctable_edge)),
                     ", or else Tissue/Model = reaction-eikonal"));
  }

  void write_starter(const Path &path)
  {
    const auto first = std::min_element(main_piece.begin(), main_piece.end(),
                                        [&](int a, int b) { return !mesh.is_bath(a) && mesh.is_bath(b); });
    const Vec3 start = mesh.points[mesh.cell(*first)[0]];
    if (parameters.stimuli.empty()) {
      settings.push_back(concat("Stimulus Start/Center=", start[0], ", ", start[1], ", ", start[2]));
      settings.push_back(concat(std::setprecision(2), "Stimulus Start/Radius=",
                                std::max(std::min(0.15, mesh.extent() / 3), 1.5 * mean_edge(mesh))));
    }
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored)) {
      text << "No parameter file is written, since " << path.string() << " exists.\n";
      return;
    }
    Parameters starter("--inspect");
    starter.apply(read_statements("", settings));
    publish_file(path, print_set_parameters(starter.root));
    text << "Wrote " << path.string() << ", which starts a wave at a node. Run it with: mpirun -n 2 dualbeat "
         << path.string() << "\n";
  }

  Parameters parameters;
  std::vector<std::string> settings;
  Notes notes;
  FileMesh mesh;
  MeshData tagged;
  std::vector<int> main_piece;
  std::set<int> dimensions; ///< of the cells
};

} // namespace

std::string inspect_mesh(const Path &file, const std::vector<std::string> &overrides)
{
  return Inspection(file, overrides).text.str();
}

} // namespace dualbeat
