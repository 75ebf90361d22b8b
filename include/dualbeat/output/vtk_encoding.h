#pragma once

#include <string>
#include <string_view>

namespace dualbeat {

/// The text of a binary DataArray in a file with vtkZLibDataCompressor and UInt64 headers.
std::string encode_vtk_array(std::string_view bytes, bool are_floats = false);

} // namespace dualbeat
