#include <dualbeat/output/vtk_encoding.h>

#include <dualbeat/base/error.h>

#include <boost/beast/core/detail/base64.hpp>
#define ZLIB_CONST
#include <zlib.h>

#include <memory>
#include <set>
#include <vector>

namespace dualbeat {
namespace {

constexpr std::size_t block_bytes = 1 << 20;

std::string to_base64(const void *data, std::size_t size)
{
  namespace base64 = boost::beast::detail::base64; // several times as fast as Boost's iterators
  std::string text(base64::encoded_size(size), '=');
  base64::encode(text.data(), data, size);
  return text;
}

/// The search for repeats takes most of zlib's time, and a field that varies everywhere has none.
bool has_repeats(std::string_view block)
{
  constexpr std::size_t word = 4, n_samples = 256;
  const std::size_t n_words = block.size() / word,
                    first = n_words > n_samples ? (n_words - n_samples) / 2 : 0;
  const auto word_at = [&](std::size_t k) { return block.substr(k * word, word); };
  std::set<std::string_view> spread, together;
  for (std::size_t k = 0; k < std::min(n_samples, n_words); ++k) {
    spread.insert(word_at(k * n_words / std::min(n_samples, n_words)));
    together.insert(word_at(first + k));
  }
  return std::min(spread.size(), together.size()) < n_samples * 3 / 4;
}

/// Appends the block in zlib's format, and returns its size there.
std::size_t append_compressed(std::string_view block, int strategy, std::vector<Bytef> &blocks)
{
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS, 8, strategy) != Z_OK)
    throw run_error("zlib ran out of memory while writing results. Use more nodes.");
  const std::unique_ptr<z_stream, int (*)(z_stream *)> cleanup(&stream, deflateEnd);
  const std::size_t begin = blocks.size();
  stream.avail_out = deflateBound(&stream, block.size()); // with that much room, one call finishes
  blocks.resize(begin + stream.avail_out);
  stream.next_out = &blocks[begin];
  stream.next_in = reinterpret_cast<const Bytef *>(block.data());
  stream.avail_in = block.size();
  deflate(&stream, Z_FINISH);
  blocks.resize(begin + stream.total_out);
  return stream.total_out;
}

} // namespace

std::string encode_vtk_array(std::string_view bytes, bool are_floats)
{
  const std::size_t n_blocks = (bytes.size() + block_bytes - 1) / block_bytes;
  std::vector<std::uint64_t> header{n_blocks, block_bytes, bytes.size() % block_bytes};
  std::vector<Bytef> blocks;
  for (std::size_t b = 0; b < n_blocks; ++b) {
    const std::string_view block = bytes.substr(b * block_bytes, block_bytes);
    header.push_back(append_compressed(
        block, are_floats && !has_repeats(block) ? Z_HUFFMAN_ONLY : Z_DEFAULT_STRATEGY, blocks));
  }
  return to_base64(header.data(), header.size() * sizeof(header[0])) +
         to_base64(blocks.data(), blocks.size());
}

} // namespace dualbeat
