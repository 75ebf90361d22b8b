#include <dualbeat/program/beat_writer.h>

#include <dualbeat/observers/simulation_data.h>

#include <random>
#include <regex>

namespace dualbeat {
namespace {

/// In ms. It is no shorter since all ranks must learn whether a write has failed.
constexpr double flush_interval = 20;

template <class T>
std::string_view bytes_of(const std::vector<T> &items)
{
  return {reinterpret_cast<const char *>(items.data()), items.size() * sizeof(T)};
}

std::string header_for(const Mesh &mesh)
{
  struct Node {
    float x, y, z;
    std::int32_t number;
  };
  const std::vector<Node> nodes = generated(mesh.n_owned(), [&](int node) {
    const Vec3 &point = mesh.points[node];
    return Node{float(point[0]), float(point[1]), float(point[2]), mesh.nodes->id_of(node)};
  });
  return concat("DualBeat beats 1", bytes_of(std::vector<std::int64_t>{mesh.n_owned()}), bytes_of(nodes));
}

} // namespace

/// A checkpoint that does not know the files leaves them as they are.
void BeatWriter::cut_back()
{
  const std::regex pattern(R"((?:part|segment)-(\d{1,9})(-\d+\.bin|\.json))");
  std::error_code code;
  int last = 0;
  for (const std::string &name : names_in(directory))
    if (std::smatch match; std::regex_match(name, match, pattern)) {
      last = std::max(last, std::stoi(match[1]));
      if (segment && std::stoi(match[1]) > *segment) {
        std::filesystem::remove(directory / name, code);
        require_success(code, "remove", directory / name);
      }
    }
  segment = segment.value_or(last);
  for (int rank = 0; rank < size_of(sizes); ++rank)
    if (const Path path = file_of(*segment, rank);
        std::filesystem::file_size(path, code) > sizes[rank] && !code) {
      std::filesystem::resize_file(path, sizes[rank], code);
      require_success(code, "shorten", path);
    }
}

void BeatWriter::follow(const State &state, const Path &source)
{
  id = state.values.value("beat_log", nlohmann::json::object()).value("id", "");
  source_directory = source;
}

void BeatWriter::open(bool logs, double time)
{
  const Mesh &mesh = node_maps.tissue->mesh;
  on_root(mesh.communicator(), [&] { cut_back(); });
  broadcast(mesh.communicator(), segment);
  const std::string earlier_id = std::exchange(id, "");
  if (!logs)
    return;
  collectively(mesh.communicator(), [&] {
    make_directories(directory);
    const std::string header = header_for(mesh);
    file.emplace(file_of(++*segment, rank_of(mesh.communicator())), OutputFile::Mode::replace).write(header);
    written = header.size();
  });
  on_root(mesh.communicator(), [&] {
    std::random_device entropy;
    id = concat(std::hex, entropy(), entropy());
    const nlohmann::json record{
        {"id", id}, {"start", time}, {"follows", earlier_id}, {"source", source_directory.string()}};
    publish_file(directory / concat("segment-", *segment, ".json"),
                 record.dump(1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
  });
  node_maps.on_event = [this](int node, Activation::Event event) {
    const Activation &own = node_maps.nodes[node];
    const auto beat = static_cast<std::int32_t>(std::min(own.activations, 1e9));
    events.push_back({node, event == Activation::Event::activation ? beat : -beat, own.time_of(event)});
  };
}

void BeatWriter::flush()
{
  collectively(node_maps.tissue->mesh.communicator(), [&] { file->write(bytes_of(events)); });
  written += bytes_of(events).size();
  events.clear();
}

void BeatWriter::after_step(const SimulationView &simulation)
{
  if (file && simulation.data().clock.passed(flush_interval, simulation.previous_time()))
    flush();
}

void BeatWriter::sync()
{
  if (!file)
    return;
  MPI_Comm comm = node_maps.tissue->mesh.communicator();
  flush();
  collectively(comm, [&] { file->sync(); });
  sizes = gather_on_root(comm, std::vector{written});
}

void BeatWriter::save(State &state) const
{
  state.values["beat_log"] = {{"segment", segment.value_or(0)}, {"sizes", sizes}, {"id", id}};
}

void BeatWriter::load(const State &state)
{
  if (!state.values.contains("beat_log"))
    return;
  const nlohmann::json &stored = state.values.at("beat_log");
  state.check_count(stored.at("segment"), 0, 1e8);
  for (const nlohmann::json &size : stored.at("sizes"))
    state.check_count(size);
  id = stored.at("id");
  segment = stored.at("segment").get<int>();
  sizes = stored.at("sizes").get<std::vector<std::size_t>>();
}

} // namespace dualbeat
