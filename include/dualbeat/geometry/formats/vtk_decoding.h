#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pugi {
class xml_node;
}

namespace dualbeat {

/// Reads the DataArrays of a little-endian VTK XML file: ASCII, inline or appended, with or without zlib.
class VtkArrayDecoder {
public:
  /// `appended` is what follows the underscore in AppendedData. Throws an Error if the encoding is unknown.
  VtkArrayDecoder(const pugi::xml_node &vtk_file, std::string_view appended);

  /// Throws an Error, before it allocates, unless the array has exactly `count` values.
  std::vector<double> decode(const pugi::xml_node &data_array, std::size_t count) const;

private:
  std::string unpack(std::string_view encoded, bool base64, std::size_t bytes) const;

  std::string_view appended;
  bool appended_base64, compressed;
  std::size_t header_bytes;
};

} // namespace dualbeat
