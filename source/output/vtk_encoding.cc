#include <dualbeat/output/vtk_encoding.h>

#include <dualbeat/base/error.h>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <zlib.h>

#include <vector>

namespace dualbeat {
namespace {

namespace iterators = boost::archive::iterators;
constexpr std::size_t block_bytes = 1 << 20;

std::string to_base64(const void *data, std::size_t size)
{
  using Encoder = iterators::base64_from_binary<iterators::transform_width<const char *, 6, 8>>;
  const char *bytes = static_cast<const char *>(data);
  std::string text;
  text.reserve(size / 3 * 4 + 4);
  std::copy(Encoder(bytes), Encoder(bytes + size), std::back_inserter(text));
  return text.append((3 - size % 3) % 3, '=');
}

} // namespace

std::string encode_vtk_array(std::string_view bytes)
{
  const std::size_t n_blocks = (bytes.size() + block_bytes - 1) / block_bytes;
  std::vector<std::uint64_t> header{n_blocks, block_bytes, bytes.size() % block_bytes};
  std::vector<Bytef> blocks;
  for (std::size_t b = 0; b < n_blocks; ++b) {
    const std::string_view block = bytes.substr(b * block_bytes, block_bytes);
    const std::size_t begin = blocks.size();
    uLongf size = compressBound(block.size());
    blocks.resize(begin + size);
    if (compress2(&blocks[begin], &size, reinterpret_cast<const Bytef *>(block.data()), block.size(),
                  Z_BEST_SPEED) != Z_OK)
      throw run_error("zlib ran out of memory while writing results. Use more nodes.");
    blocks.resize(begin + size);
    header.push_back(size);
  }
  return to_base64(header.data(), header.size() * sizeof(header[0])) +
         to_base64(blocks.data(), blocks.size());
}

} // namespace dualbeat
