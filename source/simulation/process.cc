#include <dualbeat/simulation/process.h>

#include <deal.II/base/mpi.h>

#include <dlfcn.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <string_view>

namespace dualbeat {
namespace {

std::atomic<Request> pending{Request::none};
static_assert(std::atomic<Request>::is_always_lock_free, "it is set in a signal handler");

void on_signal(int number)
{
  if (number == SIGTERM || pending == Request::none)
    pending = number == SIGTERM ? Request::stop : Request::checkpoint;
}

/// The libraries have read the environment before main starts, so they are told directly, if they are loaded.
void call_if_present(const char *function, int argument)
{
  if (void *address = dlsym(RTLD_DEFAULT, function))
    reinterpret_cast<void (*)(int)>(address)(argument);
}

/// Open MPI 4 spends a quarter of a second probing for network cards, which a job on one machine does not
/// need.
void prefer_shared_memory()
{
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION == 4
  const char *local = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE"), *all = std::getenv("OMPI_COMM_WORLD_SIZE");
  if (local == nullptr || all == nullptr || std::string_view(local) != all)
    return;
  for (const char *users_choice : {"OMPI_MCA_pml", "OMPI_MCA_btl", "OMPI_MCA_mtl"})
    if (std::getenv(users_choice) != nullptr)
      return;
  setenv("OMPI_MCA_pml", "^cm,ucx", 0);
  setenv("OMPI_MCA_btl", "self,vader", 0);
#endif
}

} // namespace

Process::Process(char **argv)
{
  prefer_shared_memory();
  // PETSc, which deal.II starts, is not shown the arguments: it would take some for its own.
  static std::array<char *, 2> name_alone{argv[0], nullptr};
  int count = 1;
  char **arguments = name_alone.data();
  libraries = std::make_shared<dealii::Utilities::MPI::MPI_InitFinalize>(count, arguments, 1);
  call_if_present("openblas_set_num_threads", 1);
  call_if_present("omp_set_max_active_levels", 0); // CHOLMOD asks for four threads whatever the limit
#ifdef __GLIBC__
  // Factorizations free and take the same work space over and over, which should not cost page faults.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
#endif
  std::signal(SIGXFSZ, SIG_IGN); // a file size limit then fails the write, with a message
}

void listen_for_signals()
{
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  sigaction(SIGUSR1, &action, nullptr);
}

Request take_request()
{
  return pending.exchange(Request::none);
}

FlushDenormals::FlushDenormals()
{
#ifdef __SSE2__
  constexpr unsigned flush_results = 0x8000, flush_operands = 0x40;
  saved = _mm_getcsr();
  _mm_setcsr(saved | flush_results | flush_operands);
#endif
}

FlushDenormals::~FlushDenormals()
{
#ifdef __SSE2__
  _mm_setcsr(saved);
#endif
}

} // namespace dualbeat
