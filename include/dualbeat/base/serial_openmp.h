#pragma once

namespace dualbeat {

/// While it lives, OpenMP regions that this thread enters run serially. CHOLMOD asks for four threads
/// whatever the limit, and they would fight the other ranks for the cores.
class SerialOpenMp {
public:
  SerialOpenMp();
  ~SerialOpenMp();
  SerialOpenMp(const SerialOpenMp &) = delete;
  SerialOpenMp &operator=(const SerialOpenMp &) = delete;

private:
  int saved_levels;
};

} // namespace dualbeat
