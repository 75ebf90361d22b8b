#include <dualbeat/base/serial_openmp.h>

#include <dlfcn.h>

namespace dualbeat {
namespace {

/// Returns the former value. We do not link OpenMP, but a library may have loaded it.
int set_active_levels(int levels)
{
  static const auto get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "omp_get_max_active_levels"));
  static const auto set = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "omp_set_max_active_levels"));
  if (get == nullptr || set == nullptr)
    return 0;
  const int former = get();
  set(levels);
  return former;
}

} // namespace

SerialOpenMp::SerialOpenMp() : saved_levels(set_active_levels(0)) {}

SerialOpenMp::~SerialOpenMp()
{
  set_active_levels(saved_levels);
}

} // namespace dualbeat
