#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pugi {
class xml_node;
}

namespace dualbeat {

/// Reads the DataArrays of a VTK XML file: ASCII, inline or appended, in either byte order, with any
/// compressor.
class VtkArrayDecoder {
public:
  /// `appended` is what follows the underscore in AppendedData.
  VtkArrayDecoder(const pugi::xml_node &vtk_file, std::string_view appended);

  /// Throws an Error, before it allocates, unless the array has exactly `count` values.
  std::vector<double> decode(const pugi::xml_node &data_array, std::size_t count) const;

private:
  std::string unpack(std::string_view encoded, bool base64, std::size_t bytes) const;

  std::string_view appended;
  std::string compressor;
  bool appended_base64, is_big_endian;
  const char *header_type;
};

} // namespace dualbeat
