#include <dualbeat/geometry/formats/vtk_decoding.h>

#include <dualbeat/base/error.h>
#include <dualbeat/base/text.h>

#include <boost/archive/iterators/binary_from_base64.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <pugixml.hpp>
#include <zlib.h>

#include <cstring>
#include <map>

namespace dualbeat {
namespace {

namespace iterators = boost::archive::iterators;
constexpr std::size_t best_zlib_ratio = 1100;

Error damaged()
{
  return input_error("is truncated or damaged");
}

unsigned six_bits(char digit)
{
  try {
    return *iterators::binary_from_base64<const char *>(&digit);
  } catch (const iterators::dataflow_exception &) {
    throw damaged();
  }
}

/// Hands out bytes of raw or base64 data. Padding may occur within: VTK encodes header and data apart.
class ByteSource {
public:
  ByteSource(std::string_view data, bool is_base64) : data(data), is_base64(is_base64) {}

  std::string take(std::size_t n)
  {
    if (n > data.size() + pending.size())
      throw damaged();
    if (!is_base64) {
      std::string bytes(data.substr(0, n));
      data.remove_prefix(n);
      return bytes;
    }
    while (pending.size() < n) {
      unsigned group = 0;
      int n_bytes = 3;
      for (int k = 0; k < 4; ++k) {
        data.remove_prefix(std::min(data.find_first_not_of(" \t\r\n"), data.size()));
        if (data.empty())
          throw damaged();
        n_bytes -= data[0] == '=' ? 1 : 0;
        group = group << 6U | six_bits(data[0]);
        data.remove_prefix(1);
      }
      for (int k = 0; k < n_bytes; ++k)
        pending += static_cast<char>(group >> (16 - 8 * k));
    }
    std::string bytes = pending.substr(0, n);
    pending.erase(0, n);
    return bytes;
  }

  std::uint64_t take_integer(std::size_t width)
  {
    std::uint64_t value = 0;
    std::memcpy(&value, take(width).data(), width);
    return value;
  }

private:
  std::string_view data;
  bool is_base64;
  std::string pending;
};

struct ValueType {
  std::size_t bytes;
  double (*read)(const char *);
};

template <class T>
ValueType value_type()
{
  return {sizeof(T), [](const char *source) {
            T value{};
            std::memcpy(&value, source, sizeof(T));
            return static_cast<double>(value);
          }};
}

std::vector<double> parse_ascii(std::string_view text)
{
  std::vector<double> values;
  for (std::size_t end = 0, begin = 0;
       (begin = text.find_first_not_of(" \t\r\n", end)) != std::string_view::npos;) {
    end = text.find_first_of(" \t\r\n", begin);
    const std::optional<double> value = to_number(text.substr(begin, end - begin));
    if (!value)
      throw input_error("holds ", in_quotes(text.substr(begin, end - begin)), ", which is not a number");
    values.push_back(*value);
  }
  return values;
}

} // namespace

VtkArrayDecoder::VtkArrayDecoder(const pugi::xml_node &vtk_file, std::string_view appended)
    : appended(appended),
      appended_base64(std::string(vtk_file.child("AppendedData").attribute("encoding").value()) == "base64"),
      compressed(*vtk_file.attribute("compressor").value() != 0),
      header_bytes(std::string(vtk_file.attribute("header_type").value()) == "UInt64" ? 8 : 4)
{
  if (compressed && std::string(vtk_file.attribute("compressor").value()) != "vtkZLibDataCompressor")
    throw input_error("the compressor ", in_quotes(vtk_file.attribute("compressor").value()),
                      " is not supported. Save the file with zlib, or uncompressed.");
  if (std::string(vtk_file.attribute("byte_order").value()) == "BigEndian")
    throw input_error("big-endian files are not supported. Save the file again from ParaView.");
}

std::string VtkArrayDecoder::unpack(std::string_view encoded, bool base64, std::size_t bytes) const
{
  ByteSource source(encoded, base64);
  const std::uint64_t first = source.take_integer(header_bytes);
  if (!compressed) {
    if (first != bytes)
      throw input_error("has ", first, " bytes where ", bytes, " are needed");
    return source.take(bytes);
  }
  const std::uint64_t block = source.take_integer(header_bytes);
  source.take_integer(header_bytes); // the last block's size follows from the total
  std::vector<std::uint64_t> sizes;
  while (sizes.size() < first)
    sizes.push_back(source.take_integer(header_bytes));
  std::string result;
  for (const std::uint64_t size : sizes) {
    const std::string packed = source.take(size);
    const std::size_t begin = result.size();
    uLongf length = std::min({block, bytes - begin, best_zlib_ratio * size});
    result.resize(begin + length);
    if (uncompress(reinterpret_cast<Bytef *>(result.data() + begin), &length,
                   reinterpret_cast<const Bytef *>(packed.data()), size) != Z_OK)
      throw damaged();
    result.resize(begin + length);
  }
  if (result.size() != bytes)
    throw input_error("has ", result.size(), " bytes where ", bytes, " are needed");
  return result;
}

std::vector<double> VtkArrayDecoder::decode(const pugi::xml_node &data_array, std::size_t count) const
{
  const std::string format = data_array.attribute("format").value();
  if (format != "binary" && format != "appended") {
    std::vector<double> values = parse_ascii(data_array.text().get());
    if (values.size() != count)
      throw input_error("has ", values.size(), " values where ", count, " are needed");
    return values;
  }

  static const std::map<std::string, ValueType> types{
      {"Int8", value_type<std::int8_t>()},   {"UInt8", value_type<std::uint8_t>()},
      {"Int16", value_type<std::int16_t>()}, {"UInt16", value_type<std::uint16_t>()},
      {"Int32", value_type<std::int32_t>()}, {"UInt32", value_type<std::uint32_t>()},
      {"Int64", value_type<std::int64_t>()}, {"UInt64", value_type<std::uint64_t>()},
      {"Float32", value_type<float>()},      {"Float64", value_type<double>()}};
  const auto type = types.find(data_array.attribute("type").value());
  if (type == types.end())
    throw input_error("has the unknown type ", in_quotes(data_array.attribute("type").value()));
  const std::size_t offset =
      std::min<std::size_t>(data_array.attribute("offset").as_ullong(), appended.size());
  const std::size_t width = type->second.bytes;
  const std::string bytes = format == "binary"
                                ? unpack(data_array.text().get(), true, count * width)
                                : unpack(appended.substr(offset), appended_base64, count * width);
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i)
    values[i] = type->second.read(&bytes[i * width]);
  return values;
}

} // namespace dualbeat
