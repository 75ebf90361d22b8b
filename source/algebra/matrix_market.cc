#include <dualbeat/algebra/matrix_market.h>

#include <dualbeat/algebra/cholmod_views.h>
#include <dualbeat/base/error.h>

#include <cstdio>
#include <functional>
#include <memory>

namespace dualbeat {
namespace {

/// `write` returns a negative number if it fails.
std::string capture(const std::function<int(FILE *, cholmod_common *)> &write)
{
  char *text = nullptr;
  std::size_t size = 0;
  FILE *const stream = open_memstream(&text, &size);
  if (stream == nullptr)
    throw std::bad_alloc();
  cholmod_common common;
  cholmod_start(&common);
  const bool written = write(stream, &common) >= 0;
  cholmod_finish(&common);
  const bool closed = std::fclose(stream) == 0;
  const std::unique_ptr<char, void (*)(void *)> owner(text, std::free);
  if (!written || !closed)
    throw run_error("CHOLMOD ran out of memory while it wrote a matrix. Use a smaller mesh.");
  return {text, size};
}

} // namespace

std::string to_matrix_market(const SparseMatrix &matrix)
{
  cholmod_sparse view = view_of(matrix);
  return capture([&](FILE *file, cholmod_common *common) {
    return cholmod_write_sparse(file, &view, nullptr, nullptr, common);
  });
}

std::string to_matrix_market(const std::vector<double> &vector)
{
  cholmod_dense view = view_of(vector, size_of(vector), 1);
  return capture(
      [&](FILE *file, cholmod_common *common) { return cholmod_write_dense(file, &view, nullptr, common); });
}

} // namespace dualbeat
