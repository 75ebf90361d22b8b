#pragma once

#include <dualbeat/membrane/cellml/load.h>

namespace dualbeat {

/// The registered ionic models, and those of the files that a case names.
class ModelFiles {
public:
  static constexpr const char *entry = "Ionic model";
  static std::vector<std::string> registered_names();

  /// Reads the files that the statements name, before their subsections can be declared. Returns the new
  /// ones.
  std::vector<const IonicModelInfo *> read(const std::vector<Statement> &statements);

  /// Returns the registered models, and then those of the files. A file takes the place of a registered model
  /// of its name, so that a case keeps its file when a release builds that model in.
  std::vector<const IonicModelInfo *> all() const;
  /// Returns the model that a value of the entry names.
  const IonicModelInfo &operator[](const std::string &choice) const;

private:
  std::deque<std::pair<Path, IonicModelInfo>> files;
};

} // namespace dualbeat
