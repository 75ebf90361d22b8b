#pragma once

#include <dualbeat/membrane/ionic_model.h>

namespace dualbeat {

IonicModelInfo rogers_mcculloch();
IonicModelInfo luo_rudy_1991();
IonicModelInfo ten_tusscher_2006();
IonicModelInfo courtemanche_1998();
IonicModelInfo mitchell_schaeffer();

} // namespace dualbeat
