#include <dualbeat/output/checkpoint.h>

#include <dualbeat/base/text.h>
#include <dualbeat/input/file_record.h>

#include <cstdint>
#include <iomanip>

namespace dualbeat {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the checkpoint format is little-endian");

constexpr int format_version = 1;
const std::string magic = "DualBeat checkpoint";
/// An empty file of this name keeps its checkpoint from being removed.
const std::string lasting_mark = "kept";
constexpr std::size_t leading_values = 4; // of a record: the node's index and position

/// The files are not what was written, as opposed to whole but unsuitable.
struct Damaged {
  std::string reason;
};

/// Returns what tells two meshes apart. The hash is a sum over the cells, so that it depends on neither their
/// order nor their owners.
Json describe(const Mesh &mesh)
{
  std::uint32_t sum = 0;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    std::vector<std::int32_t> ids = transformed(mesh.cell(c), [&](int i) { return mesh.nodes->id_of(i); });
    std::sort(ids.begin(), ids.end());
    sum += checksum({reinterpret_cast<const char *>(ids.data()), ids.size() * sizeof(ids[0])});
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT32_T, MPI_SUM, mesh.communicator());
  return {{"nodes", mesh.n_global_nodes()},
          {"cells", global_count(mesh.communicator(), mesh.n_cells())},
          {"connectivity", sum}};
}

std::string file_name(int number)
{
  return concat("part-", number, ".bin");
}

/// The numbers of the published checkpoints, newest first.
std::vector<int> list_checkpoints(const Path &directory)
{
  std::vector<int> numbers;
  for (const std::string &name : names_in(directory))
    if (name.size() >= 6 && name.size() <= 9 && name.find_first_not_of("0123456789") == std::string::npos)
      numbers.push_back(std::stoi(name));
  std::sort(numbers.rbegin(), numbers.rend());
  return numbers;
}

Path path_of(const Path &directory, int number)
{
  return directory / concat(std::setw(6), std::setfill('0'), number);
}

void write_durably(const Path &path, std::string_view bytes)
{
  OutputFile file(path, OutputFile::Mode::replace);
  file.write(bytes);
  file.sync();
}

std::string read_or_damaged(const Path &file, std::size_t limit)
{
  try {
    return read_file(file, limit, FileRole::own);
  } catch (const Error &) {
    throw Damaged{file.filename().string() + " cannot be read"};
  }
}

/// Runs `work` and, if it finds damage on any rank, throws Damaged on all.
void check_together(MPI_Comm comm, const std::function<void()> &work)
{
  std::string reason;
  collectively(comm, [&] {
    try {
      work();
    } catch (const Damaged &damage) {
      reason = damage.reason;
    } catch (const Json::exception &) {
      reason = "its manifest is malformed";
    }
  });
  broadcast(comm, reason, rank_of_minimum(comm, reason.empty() ? 1 : 0));
  if (!reason.empty())
    throw Damaged{reason};
}

/// The first line is the magic words, the version and the checksum of all but that checksum.
std::string read_manifest(const Path &checkpoint)
{
  const std::string text = read_or_damaged(checkpoint / "manifest", 1U << 30U);
  const std::size_t line_end = text.find('\n'), gap = text.rfind(' ', line_end);
  if (!starts_with(text, magic + " ") || line_end == std::string::npos || gap <= magic.size() ||
      text.substr(gap + 1, line_end - gap - 1) !=
          std::to_string(checksum(text.substr(0, gap) + text.substr(line_end))))
    throw Damaged{"its manifest fails its checksum"};
  if (const std::string version = trimmed(text.substr(magic.size(), gap - magic.size())); version != "1")
    throw input_error(checkpoint.string(), " has format version ", in_quotes(version),
                      ", which this DualBeat does not know. Use the release that wrote it, or a later one.");
  return text.substr(line_end);
}

/// Returns nothing if the manifest is damaged.
std::optional<double> time_of(const Path &checkpoint)
{
  try {
    return Json::parse(read_manifest(checkpoint)).at("state").at("time").get<double>();
  } catch (const Damaged &) {
    return std::nullopt;
  } catch (const Json::exception &) {
    return std::nullopt;
  }
}

/// Returns the numbers of the checkpoints of `time`, or without it of all, newest first.
std::vector<int> list_checkpoints_at(const Path &directory, std::optional<double> time)
{
  return filtered(list_checkpoints(directory), [&](int number) {
    return !time || std::abs(time_of(path_of(directory, number)).value_or(HUGE_VAL) - *time) < 1e-6;
  });
}

/// Reads one checkpoint on any number of ranks.
///
/// 1. Rank 0 reads the manifest, and all ranks compare its mesh with theirs.
/// 2. The ranks share out the files, and check them.
/// 3. Each record goes to the rank that keeps its block of node numbers.
/// 4. Each rank fetches the records of its owned nodes from there, and checks their positions.
class CheckpointReader {
public:
  CheckpointReader(Path path, const Mesh &mesh)
      : path(std::move(path)), mesh(mesh), comm(mesh.communicator()),
        block(mesh.n_global_nodes() / n_ranks(comm) + 1)
  {
    result.source = this->path.string();
  }

  State read()
  {
    std::string text;
    check_together(comm, [&] { text = rank_of(comm) == 0 ? read_manifest(path) : ""; });
    broadcast(comm, text);
    const Json own_mesh = describe(mesh);
    ByRank<double> records;
    check_together(comm, [&] {
      const Json manifest = Json::parse(text);
      if (const Json &other = manifest.at("mesh"); other != own_mesh)
        // Unqualified, the name would find a function of nlohmann/json's from its version 3.11.3 on.
        throw other_mesh(
            dualbeat::concat("it has ", other.at("nodes"), " nodes and ", other.at("cells"),
                             " cells, this one ", own_mesh["nodes"], " and ", own_mesh["cells"],
                             other.at("nodes") == own_mesh["nodes"] ? ", joined differently" : ""));
      result.values = manifest.at("state");
      for (const Json &name : manifest.at("fields"))
        result.arrays.push_back({name.get<std::string>(), std::vector<double>(mesh.n_owned())});
      for (int number = rank_of(comm); number < size_of(manifest.at("parts")); number += n_ranks(comm))
        read_records(number, manifest.at("parts").at(number), records);
    });
    const ByRank<double> answers = fetch(some_to_some(comm, records));
    check_together(comm, [&] { unpack(answers); });
    return std::move(result);
  }

private:
  std::size_t width() const { return leading_values + result.arrays.size(); }

  Error other_mesh(const std::string &difference) const
  {
    return input_error(result.source, " belongs to a different mesh: ", difference,
                       ". Use the same Geometry, or start a new run.");
  }

  /// Addresses each record to the rank that keeps its block of indices.
  void read_records(int number, const Json &expected, ByRank<double> &records) const
  {
    const std::size_t whole_mesh = sizeof(double) * width() * mesh.n_global_nodes();
    const std::string bytes = read_or_damaged(path / file_name(number), whole_mesh);
    std::vector<double> record(width());
    const std::size_t record_bytes = record.size() * sizeof(double);
    if (expected.at("bytes") != bytes.size() || expected.at("crc32") != checksum(bytes) ||
        bytes.size() % record_bytes != 0)
      throw Damaged{file_name(number) + " fails its checksum"};
    for (std::size_t at = 0; at < bytes.size(); at += record_bytes) {
      std::memcpy(record.data(), &bytes[at], record_bytes);
      if (!std::isfinite(std::accumulate(record.begin(), record.end(), 0.0)) || record[0] < 0 ||
          record[0] >= mesh.n_global_nodes())
        throw Damaged{file_name(number) + " holds an impossible value"};
      std::vector<double> &message = records[static_cast<int>(record[0]) / block];
      message.insert(message.end(), record.begin(), record.end());
    }
  }

  ByRank<double> fetch(const ByRank<double> &kept) const
  {
    std::vector<const double *> record_of(block);
    for (const auto &message : kept)
      for (std::size_t at = 0; at < message.second.size(); at += width())
        record_of[static_cast<int>(message.second[at]) % block] = &message.second[at];
    ByRank<int> wanted;
    for (int node = 0; node < mesh.n_owned(); ++node)
      wanted[mesh.nodes->id_of(node) / block].push_back(mesh.nodes->id_of(node));
    ByRank<double> answers;
    for (const auto &[rank, ids] : some_to_some(comm, wanted))
      for (const int id : ids)
        if (const double *record = record_of[id % block])
          answers[rank].insert(answers[rank].end(), record, record + width());
    return some_to_some(comm, answers);
  }

  void unpack(const ByRank<double> &answers)
  {
    int found = 0;
    for (const auto &message : answers)
      for (std::size_t at = 0; at < message.second.size(); at += width(), ++found) {
        const double *record = &message.second[at];
        const int node = mesh.nodes->index_of(static_cast<int>(record[0]));
        const Vec3 position(record[1], record[2], record[3]);
        if (norm(position - mesh.points[node]) > 1e-7 * (1 + norm(position)))
          throw other_mesh(
              concat("its node at ", position, " cm lies at ", mesh.points[node], " cm in this one"));
        for (std::size_t k = 0; k < result.arrays.size(); ++k)
          result.arrays[k].values[node] = record[leading_values + k];
      }
    if (found != mesh.n_owned())
      throw Damaged{"some nodes are missing"};
  }

  Path path;
  const Mesh &mesh;
  MPI_Comm comm;
  int block;
  State result;
};

struct FileSummary {
  std::size_t bytes, crc32;
};

FileSummary write_records(const Path &file, const Mesh &mesh, const std::vector<NodeArray> &arrays)
{
  std::vector<double> records;
  records.reserve((leading_values + arrays.size()) * mesh.n_owned());
  for (int node = 0; node < mesh.n_owned(); ++node) {
    records.push_back(mesh.nodes->id_of(node));
    records.insert(records.end(), mesh.points[node].x.begin(), mesh.points[node].x.end());
    for (const NodeArray &array : arrays)
      records.push_back(node < size_of(array.values) ? array.values[node] : 0);
  }
  const std::string_view bytes(reinterpret_cast<const char *>(records.data()),
                               records.size() * sizeof(double));
  write_durably(file, bytes);
  return {bytes.size(), checksum(bytes)};
}

void write_manifest(const Path &file, const Json &mesh, const State &state,
                    const std::vector<FileSummary> &files)
{
  Json manifest{{"mesh", mesh}, {"state", state.values}};
  manifest["fields"] = transformed(state.arrays, std::mem_fn(&NodeArray::name));
  for (const FileSummary &stored : files)
    manifest["parts"].push_back({{"bytes", stored.bytes}, {"crc32", stored.crc32}});
  const std::string head = concat(magic, " ", format_version);
  const std::string body = "\n" + manifest.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
  write_durably(file, concat(head, " ", checksum(head + body), body));
}

} // namespace

Path write_checkpoint(const Path &directory, const Mesh &mesh, const State &state, const Path &previous,
                      bool lasting)
{
  MPI_Comm comm = mesh.communicator();
  const Path draft = directory / "partial";
  const Json mesh_description = describe(mesh);
  std::error_code code;
  int number = 0;
  try {
    on_root(comm, [&] {
      fs::remove_all(draft, code);
      make_directories(draft);
    });
    FileSummary own{};
    collectively(comm, [&] { own = write_records(draft / file_name(rank_of(comm)), mesh, state.arrays); });
    const std::vector<FileSummary> files = gather_on_root(comm, std::vector{own});
    on_root(comm, [&] {
      write_manifest(draft / "manifest", mesh_description, state, files);
      if (lasting)
        write_durably(draft / lasting_mark, "");
      sync_path(draft);
      const std::vector<int> older = list_checkpoints(directory);
      number = older.empty() ? 1 : older.front() + 1;
      fs::rename(draft, path_of(directory, number), code);
      require_success(code, "publish", path_of(directory, number));
      sync_path(directory);
      // Renamed first, so that a kill cannot leave half a checkpoint under a published name.
      for (const int old : older)
        if (path_of(directory, old) != (previous.empty() ? path_of(directory, older.front()) : previous) &&
            !fs::exists(path_of(directory, old) / lasting_mark, code)) {
          fs::rename(path_of(directory, old), draft, code);
          fs::remove_all(draft, code);
        }
    });
  } catch (const CollectiveError &) {
    if (rank_of(comm) == 0)
      fs::remove_all(draft, code);
    throw;
  }
  broadcast(comm, number);
  return path_of(directory, number);
}

void require_checkpoint(const Path &directory, std::optional<double> time)
{
  const std::vector<int> numbers = list_checkpoints(directory);
  if (numbers.empty())
    throw input_error("There is no checkpoint in ", directory.string(),
                      ". Name the output directory of a run that has saved one.");
  if (!list_checkpoints_at(directory, time).empty())
    return;
  const std::vector<double> times =
      transformed(numbers, [&](int number) { return time_of(path_of(directory, number)).value_or(-1); });
  const auto text_of = [](double saved) { return saved < 0 ? "a damaged one" : to_text(saved) + " ms"; };
  throw input_error(directory.string(), " has no state of t = ", to_text(*time), " ms, but only ",
                    join(transformed(distinct(times), text_of), ", "),
                    ". Choose one of those, or run the source with this time in Checkpoints/Keep at.");
}

State read_checkpoint(const Path &directory, const Mesh &mesh, Notes &notes, std::optional<double> time)
{
  MPI_Comm comm = mesh.communicator();
  std::vector<int> numbers;
  on_root(comm, [&] {
    if (time)
      require_checkpoint(directory, time);
    numbers = list_checkpoints_at(directory, time);
  });
  broadcast(comm, numbers);
  std::vector<std::string> complaints;
  for (const int number : numbers)
    try {
      State checkpoint = CheckpointReader(path_of(directory, number), mesh).read();
      for (const std::string &complaint : complaints)
        notes.push_back(warning(complaint, ". Falling back to ", checkpoint.source, "."));
      return checkpoint;
    } catch (const Damaged &damage) {
      complaints.push_back(
          concat("checkpoint ", path_of(directory, number).string(), " is damaged: ", damage.reason));
    }
  throw CollectiveError(input_error("Cannot resume: ",
                                    complaints.empty() ? "there is no checkpoint in " + directory.string()
                                                       : join(complaints, "; "),
                                    ". Check Output/Directory, or start again with --overwrite."));
}

} // namespace dualbeat
