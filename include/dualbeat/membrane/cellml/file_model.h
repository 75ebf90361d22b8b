#pragma once

#include <dualbeat/membrane/cellml/catalogue.h>
#include <dualbeat/membrane/cellml/kernels.h>

namespace dualbeat::cellml {

/// All that is made of a file, which its models share whatever their constants.
struct Analysis {
  Analysis(const FlatModel &model, const RoleNames &names, IonicModelInfo &info);

  Catalogue catalogue;
  const Scheme scheme;
  Kernels kernels;
};

/// For IonicModelInfo::create. It is compiled, or if the options ask for scalar loops, interpreted.
std::unique_ptr<IonicModel> make_file_model(const std::shared_ptr<Analysis> &analysis,
                                            const ModelOptions &options);

} // namespace dualbeat::cellml
